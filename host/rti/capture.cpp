#include "host/rti/capture.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/image_rows.h"
#include "host/base/require.h"
#include "host/geometry/cloud.h"
#include "host/rti/basis.h"

namespace vestige {
namespace rti {
namespace {

Crop checked_crop(const std::optional<Crop>& crop, ImageShape photos) {
  if (!crop) return {0, 0, photos.width, photos.height};
  if (crop->x < 0 || crop->y < 0 || crop->width < 1 || crop->height < 1 || crop->width > photos.width - crop->x ||
      crop->height > photos.height - crop->y) {
    throw InputError(fmt::format(
        "the crop {},{},{},{} is empty or leaves the photos, which are {} x {}; give its left, top, width and height",
        crop->x, crop->y, crop->width, crop->height, photos.width, photos.height));
  }
  return *crop;
}

void check_lamps(const LampLog& log) {
  geometry::check_pose(log.world_from_camera);
  require_angle(log.horizontal_fov_rad, 0.1, 160, "the lamp log's field of view");
  require((log.world_from_camera.inverse() * log.target_m).z() > 0 && std::abs(log.target_normal.norm() - 1) < 1e-3,
          "the lamp log's target must lie in front of the camera, and have a normal of length 1");
  for (const LoggedPhoto& photo : log.photos) {
    require(photo.power > 0 && std::isfinite(photo.power), "each lamp's power must be above 0");
    if (photo.world_from_camera) geometry::check_pose(*photo.world_from_camera);
  }
}

}  // namespace

std::vector<std::size_t> Capture::used() const {
  std::vector<std::size_t> numbers;
  for (std::size_t i = 0; i < photos.size(); ++i) {
    if (photos[i].use == PhotoUse::fitted) numbers.push_back(i);
  }
  return numbers;
}

std::vector<Vector3> Capture::lights() const {
  std::vector<Vector3> directions;
  for (const std::size_t i : used()) directions.push_back(photos[i].light);
  return directions;
}

PhotoStack Capture::stack() const {
  const std::vector<std::size_t> numbers = used();
  PhotoStack stack{.count = numbers.size(),
                   .open = [numbers, all = source](std::size_t i) { return all.open(numbers[i]); }};
  std::vector<ImageShape> shapes;
  for (std::size_t i = 0; i < stack.count; ++i) {
    const std::unique_ptr<RowReader> photo = stack.open(i);
    shapes.push_back(photo->shape());
    stack.held_bytes = std::max(stack.held_bytes, photo->held_bytes());
  }
  const auto usual =
      std::ranges::max_element(shapes, {}, [&](ImageShape shape) { return std::ranges::count(shapes, shape); });
  const auto describe = [](ImageShape shape) {
    return fmt::format("{} x {} at {} bits", shape.width, shape.height, shape.bits);
  };
  for (std::size_t i = 0; i < stack.count; ++i) {
    stack.shape = *usual;
    if (shapes[i] == *usual) continue;
    fail(photos[numbers[i]].file,
         fmt::format("differs in {}: it is {}, but {} is {}; export all photos alike, or leave it out",
                     shapes[i].bits == usual->bits ? "size" : "depth", describe(shapes[i]),
                     photos[numbers[usual - shapes.begin()]].file.filename().string(), describe(*usual)));
  }
  return stack;
}

Capture capture_of(PhotoSource photos, const Lighting& lighting) {
  const std::optional<LampLog>& log = lighting.lamps;
  require(
      (log ? log->photos.size() : lighting.directions.size()) == photos.size() && (!log || lighting.directions.empty()),
      "the lighting needs either `directions` or `lamps`, with an entry for each photo");
  if (log) check_lamps(*log);
  Capture capture{.rows = photos.size(), .source = std::move(photos), .lamp_log = log};
  for (std::size_t i = 0; i < capture.rows; ++i) {
    const Path name = log && !log->photos[i].file.empty() ? log->photos[i].file : Path(fmt::format("photo {}", i));
    const Vector3 light = log ? log->direction_to(log->photos[i].lamp_m) : lighting.directions[i].normalized();
    if (!(light.norm() > 0.5)) fail(name, "its light has no direction");
    capture.photos.push_back({name, light});
  }
  return capture;
}

Crop check_capture(const Capture& capture, const RtiOptions& options) {
  const std::vector<Vector3> lights = capture.lights();
  blaming(capture.light_file, [&] {
    require(2 * std::ranges::count_if(lights, [](const Vector3& light) { return light.z() < 0; }) <= std::ssize(lights),
            "most lights are behind the target; z must point from it to the camera");
    std::string fault = fault_of_lights(options.basis, lights);
    if (fault.empty()) return;
    for (const std::string& warning : capture.warnings) fault += " (" + warning + ")";
    throw InputError(fault);
  });
  return checked_crop(options.crop, capture.stack().shape);
}

}  // namespace rti

PhotoSource::PhotoSource(const std::vector<Image>& photos)
    : count_(photos.size()), open_([&photos](std::size_t i) {
        return reader_of(std::shared_ptr<const Image>(std::shared_ptr<void>(), &photos.at(i)));
      }) {
  for (const auto& [shape, bytes] : photos) {
    require(
        shape.width > 0 && shape.height > 0 && (shape.bits == 8 || shape.bits == 16) && bytes.size() == shape.bytes(),
        "each photo needs pixels of 8 or 16 bits, and as many bytes as its shape says");
  }
}

}  // namespace vestige
