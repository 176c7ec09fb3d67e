#include "host/pipeline/capture.h"

#include <fmt/core.h>
#include <fnmatch.h>

#include <algorithm>

#include "host/base/text.h"
#include "host/io/image/image_file.h"
#include "host/io/rti/lp.h"
#include "host/rti/basis.h"
#include "host/rti/resample.h"
#include "vestige/error.h"

namespace vestige::pipeline {

std::vector<Path> Capture::inputs() const {
  std::vector<Path> files = {light_file};
  for (const RtiPhoto& photo : photos) files.push_back(photo.file);
  return files;
}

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

rti::PhotoStack Capture::stack() const {
  std::vector<Path> files;
  for (const std::size_t i : used()) files.push_back(photos[i].file);
  return open_stack(std::move(files));
}

bool is_lamp_log(const Path& source) {
  const std::string extension = extension_of(source);
  return (extension == ".yaml" || extension == ".yml" || extension == ".json") &&
         !std::filesystem::is_directory(source);
}

Capture read_capture(const Path& source, const Path& lights) {
  if (!lights.empty() && !std::filesystem::is_directory(source))
    fail(source, "must be a folder of photos, since the lights are given apart");
  if (is_lamp_log(source)) {
    const io::LampLog log = io::read_lamp_log(source);
    Capture capture{.light_file = source, .rows = log.photos.size(), .lamp_log = log};
    for (const io::LoggedPhoto& photo : log.photos)
      capture.photos.push_back(
          {photo.file, lights_from_world(log.world_from_camera) * (photo.lamp_m - log.target_m).normalized()});
    return capture;
  }
  io::LightFile file = lights.empty() ? io::read_lp(source) : io::read_lp(lights, source);
  Capture capture{.light_file = file.file, .rows = file.rows, .warnings = std::move(file.warnings)};
  for (const io::LitPhoto& photo : file.photos) capture.photos.push_back({photo.file, photo.light});
  return capture;
}

ImageShape check_capture(const Capture& capture, Basis basis) {
  const std::vector<Vector3> lights = capture.lights();
  if (2 * std::ranges::count_if(lights, [](const Vector3& light) { return light.z() < 0; }) > std::ssize(lights))
    fail(capture.light_file, "most lights are behind the target; z must point from it to the camera");
  if (std::string fault = rti::fault_of_lights(basis, lights); !fault.empty()) {
    for (const std::string& warning : capture.warnings) fault += " (" + warning + ")";
    fail(capture.light_file, fault);
  }
  return capture.stack().shape;
}

std::vector<bool> match_names(const std::vector<Path>& files, const std::vector<std::string>& patterns) {
  std::vector<bool> named(files.size());
  for (const std::string& pattern : patterns) {
    const std::string wanted = lower_case(Path(pattern).filename().string());
    bool found = false;
    for (std::size_t i = 0; i < files.size(); ++i) {
      const std::string name = lower_case(files[i].filename().string());
      if (wanted == name || wanted == Path(name).stem() || ::fnmatch(wanted.c_str(), name.c_str(), 0) == 0)
        named[i] = found = true;
    }
    if (!found) throw InputError("there is no photo " + in_quotes(pattern) + " to leave out; give its file name");
  }
  return named;
}

rti::PhotoStack open_stack(std::vector<Path> files) {
  rti::PhotoStack stack{.count = files.size()};
  std::vector<ImageShape> shapes;
  for (const Path& file : files) {
    const std::unique_ptr<RowReader> photo = io::open_image(file);
    shapes.push_back(photo->shape());
    stack.held_bytes = std::max(stack.held_bytes, photo->held_bytes());
  }
  const auto usual =
      std::ranges::max_element(shapes, {}, [&](ImageShape shape) { return std::ranges::count(shapes, shape); });
  const auto describe = [](ImageShape shape) {
    return fmt::format("{} x {} at {} bits", shape.width, shape.height, shape.bits);
  };
  for (std::size_t i = 0; i < files.size(); ++i) {
    stack.shape = *usual;
    if (shapes[i] == *usual) continue;
    fail(files[i], fmt::format("differs in {}: it is {}, but {} is {}; export all photos alike, or leave it out",
                               shapes[i].bits == usual->bits ? "size" : "depth", describe(shapes[i]),
                               files[usual - shapes.begin()].filename().string(), describe(*usual)));
  }
  stack.open = [files = std::move(files)](std::size_t photo) { return io::open_image(files[photo]); };
  return stack;
}

rti::NearLamps near_lamps_of(const io::LampLog& log, const std::vector<std::size_t>& numbers, ImageShape shape,
                             const Crop& crop) {
  const Eigen::Matrix3d to_lights = lights_from_world(log.world_from_camera);
  const Vector3 camera_m = log.world_from_camera.translation();
  const Camera camera{shape.width, shape.height, log.horizontal_fov_rad};
  rti::NearLamps near{.ray_from_pixel = lights_from_world(Pose::Identity()) * camera.intrinsics().inverse() *
                                        rti::scaling(Vector2(crop.x, crop.y)),
                      .center_m = to_lights * (log.target_m - camera_m),
                      .normal = to_lights * log.target_normal};
  for (const std::size_t i : numbers) {
    near.positions_m.emplace_back(to_lights * (log.photos[i].lamp_m - camera_m));
    near.powers.push_back(log.photos[i].power);
  }
  return near;
}

}  // namespace vestige::pipeline
