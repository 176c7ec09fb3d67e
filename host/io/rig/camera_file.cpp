#include "host/io/rig/camera_file.h"

#include <fmt/format.h>

#include "host/io/pose/yaml_geometry.h"
#include "host/io/rig/kitti_calibration.h"

namespace vestige::io {

MountedCamera read_camera(const Path& file) {
  constexpr double kLargest = 1e9;
  if (extension_of(file) != ".yaml" && extension_of(file) != ".yml") return read_kitti_camera(file);
  const YamlValue root = YamlValue::load(file);
  root.expect_keys({"width", "height", "focal_px", "center_px", "distortion", "scanner_from_camera"});
  MountedCamera camera;
  Lens& lens = camera.lens;
  lens.width = root.require("width", "4000").whole_number(2, 1 << 16);
  lens.height = root.require("height", "3000").whole_number(2, 1 << 16);
  lens.focal_px = Vector2(root.require("focal_px", "[3200, 3200]").numbers(2, 1, kLargest).data());
  lens.center_px = Vector2(lens.width - 1, lens.height - 1) / 2;
  if (const auto center = root.find("center_px"))
    lens.center_px = Vector2(center->numbers(2, -kLargest, kLargest).data());
  if (const auto distortion = root.find("distortion")) {
    const std::size_t count = distortion->is_list() ? distortion->items().size() : 0;
    if (count != 4 && count != 5 && count != 8)
      distortion->fail("must be [k1, k2, p1, p2], then k3, then k4, k5 and k6");
    std::ranges::copy(distortion->numbers(count, -kLargest, kLargest), lens.distortion.begin());
  }
  if (const auto mount = root.find("scanner_from_camera")) camera.scanner_from_camera = pose_in(*mount);
  return camera;
}

Lens lens_for(Lens lens, const Path& photo, const ImageShape& shape) {
  if (std::min(shape.width, shape.height) < 2 || shape.pixels() > INT32_MAX / 4)
    fail(photo, "is too small or too large");
  if (lens.width > 0) {
    const Eigen::Array2d scale(1.0 * shape.width / lens.width, 1.0 * shape.height / lens.height);
    if (std::abs(scale.x() * lens.height - shape.height) > 1.5) {
      fail(photo, fmt::format("is {} x {} once turned upright, and the camera's file is for {} x {}", shape.width,
                              shape.height, lens.width, lens.height));
    }
    lens.focal_px = lens.focal_px.array() * scale;
    lens.center_px = (lens.center_px.array() + 0.5) * scale - 0.5;
  }
  lens.width = shape.width;
  lens.height = shape.height;
  return lens;
}

void write_camera(const Path& file, const MountedCamera& camera) {
  const Lens& lens = camera.lens;
  const std::string text = fmt::format(
      "width: {}\nheight: {}\nfocal_px: [{}]\ncenter_px: [{}]\ndistortion: [{}]\nscanner_from_camera:\n", lens.width,
      lens.height, fmt::join(lens.focal_px, ", "), fmt::join(lens.center_px, ", "), fmt::join(lens.distortion, ", "));
  write_file(file, text + yaml_rows(camera.scanner_from_camera, "  "));
}

}  // namespace vestige::io
