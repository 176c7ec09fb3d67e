#include "host/io/rig/stereo_calibration.h"

#include <fmt/core.h>

#include "host/base/yaml_value.h"
#include "host/io/pose/pose_file.h"
#include "host/io/rig/kitti_calibration.h"
#include "host/io/rig/rig_file.h"

namespace vestige::io {
namespace {

const Path& calibration_file(const Path& file, StereoRecording& recording) {
  if (!is_file(file)) fail(file, "is missing, and with it the cameras' calibration; put it there, or give `rig`");
  return recording.calibration.emplace_back(file);
}

struct EurocCamera {
  Lens lens;
  Pose body_from_camera;
  bool is_fisheye;
};

EurocCamera read_euroc_camera(const Path& file) {
  constexpr double kHuge = 1e6;
  const YamlValue root = YamlValue::load(file);
  if (!root.is_mapping()) root.fail("holds no calibration");
  const std::vector<double> size = root.require("resolution", "[752, 480]").numbers(2, 1, kHuge);
  const std::vector<double> k = root.require("intrinsics", "[458.7, 457.3, 367.2, 248.4]").numbers(4, -kHuge, kHuge);
  Lens lens{static_cast<int>(size[0]), static_cast<int>(size[1]), {k[0], k[1]}, {k[2], k[3]}};
  if (const auto model = root.find("camera_model"); model && lower_case(model->text()) != "pinhole")
    model->fail("must be pinhole");
  const auto model = root.find("distortion_model");
  const std::string kind = model ? lower_case(model->text()) : "none";
  const bool is_fisheye = kind.starts_with("equi") || kind == "fisheye";
  if (model && !is_fisheye && !kind.starts_with("rad") && kind != "plumb_bob" && kind != "none")
    model->fail("must be radial-tangential or equidistant");
  if (kind != "none" || root.find("distortion_coefficients")) {
    const YamlValue terms = root.require("distortion_coefficients", "[-0.28, 0.07, 0, 0]");
    const std::size_t count = terms.items().size();
    std::ranges::copy(terms.numbers(count == 0 || count == 5 || count == 8 ? count : 4, -kHuge, kHuge),
                      lens.distortion.begin());
  }
  const YamlValue mount = root.require("t_bs", "{rows: 4, cols: 4, data: [...]}");
  const std::vector<double> entries =
      (mount.is_mapping() ? mount.require("data", "[...]") : mount).numbers(16, -kHuge, kHuge);
  const std::optional<Pose> pose = rigid_pose(Eigen::Matrix4d::Map(entries.data()).transpose());
  if (!pose) mount.fail("is not a rotation and a translation, row by row");
  return {lens, *pose, is_fisheye};
}

}  // namespace

void read_euroc_calibration(const Path& left_folder, const Path& right_folder, StereoRecording& recording) {
  const EurocCamera left = read_euroc_camera(calibration_file(left_folder / "sensor.yaml", recording));
  const EurocCamera right = read_euroc_camera(calibration_file(right_folder / "sensor.yaml", recording));
  if (left.is_fisheye != right.is_fisheye)
    fail(recording.calibration.back(), "has another distortion_model than the left camera");
  recording.rig = {left.lens, right.lens, right.body_from_camera.inverse() * left.body_from_camera, left.is_fisheye};
  recording.body_from_left = left.body_from_camera;
}

void read_kitti_calibration(const Path& file, int first, StereoRecording& recording) {
  const auto [left, right] = read_kitti_pair(calibration_file(file, recording), first);
  recording.rig = {left.lens, right.lens, right.scanner_from_camera.inverse() * left.scanner_from_camera};
}

std::array<std::string, 2> read_rig_calibration(const Path& file, const std::array<std::string, 2>& names,
                                                StereoRecording& recording) {
  std::vector<RigCamera> cameras = read_rig_file(calibration_file(file, recording)).cameras;
  std::erase_if(cameras, [](const RigCamera& camera) { return camera.kind == CameraKind::depth; });
  const auto named = [&](const std::string& name) {
    return std::ranges::find(cameras, lower_case(name),
                             [](const RigCamera& camera) { return lower_case(camera.name); });
  };
  for (const auto& [left, right] : {names, {"left", "right"}}) {
    if (named(left) != cameras.end() && named(right) != cameras.end() && named(left) != named(right))
      cameras = {*named(left), *named(right)};
    if (cameras.size() == 2 && named(left) == cameras.begin()) break;
  }
  if (cameras.size() > 2)
    std::erase_if(cameras, [](const RigCamera& camera) { return camera.kind != CameraKind::color; });
  if (cameras.size() < 2) fail(file, "has no two cameras that take plain pictures; calibrate both together");
  recording.rig = {cameras[0].lens, cameras[1].lens, cameras[1].camera_from_rig * cameras[0].camera_from_rig.inverse()};
  return {cameras[0].name, cameras[1].name};
}

}  // namespace vestige::io
