#include "host/io/rig/rig_file.h"

#include <fmt/format.h>

#include <set>

#include "host/base/text.h"
#include "host/base/yaml_value.h"
#include "host/io/pose/pose_file.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

constexpr int kRigFormat = 1;
constexpr double kLargestEntry = 1e9;

/// By rows.
std::vector<double> entries_of(const YamlValue& matrix, const std::vector<std::size_t>& counts) {
  matrix.expect_keys({"rows", "cols", "dt", "data"});
  const YamlValue data = matrix.require("data", "[1, 0, 0]");
  const std::size_t count = data.items().size();
  if (std::ranges::count(counts, count) == 0)
    matrix.fail(fmt::format("must have {} numbers", fmt::join(counts, " or ")));
  return data.numbers(count, -kLargestEntry, kLargestEntry);
}

std::size_t choice_in(const YamlValue& value, const std::vector<std::string_view>& names) {
  const auto found = std::ranges::find(names, lower_case(value.text()));
  if (found == names.end()) value.fail(fmt::format("must be {}", fmt::join(names, " or ")));
  return found - names.begin();
}

RangeModel range_in(const YamlValue& value) {
  value.expect_keys({"along", "unit_m", "correction_m", "fitted_m"});
  RangeModel range{.is_along_ray = choice_in(value.require("along", "ray"), {"z", "ray"}) == 1};
  if (const auto unit = value.find("unit_m")) range.unit_m = unit->number(1e-9, 1);
  if (const auto correction = value.find("correction_m")) {
    std::ranges::copy(correction->numbers(4, -kLargestEntry, kLargestEntry), range.correction_m.begin());
    const std::vector<double> fitted_m = value.require("fitted_m", "[0.5, 4]").numbers(2, 0, kLargestEntry);
    std::tie(range.nearest_fitted_m, range.farthest_fitted_m) = std::minmax(fitted_m[0], fitted_m[1]);
  }
  return range;
}

RigCamera camera_in(const YamlValue& value) {
  value.expect_keys({"name", "kind", "image_width", "image_height", "camera_matrix", "distortion_coefficients",
                     "camera_from_rig", "depth"});
  RigCamera camera{value.require("name", "left").text(),
                   static_cast<CameraKind>(choice_in(value.require("kind", "color"), kCameraKinds))};
  Lens& lens = camera.lens;
  lens.width = value.require("image_width", "640").whole_number(0, 1 << 16);
  lens.height = value.require("image_height", "480").whole_number(lens.width > 0 ? 1 : 0, 1 << 16);
  const YamlValue matrix = value.require("camera_matrix", "{data: [500, 0, 320, 0, 500, 240, 0, 0, 1]}");
  const std::vector<double> k = entries_of(matrix, {9});
  if (std::min(k[0], k[4]) < 1 || k[1] != 0 || k[3] != 0 || k[6] != 0 || k[7] != 0 || k[8] != 1)
    matrix.fail("must be fx, 0, cx, 0, fy, cy, 0, 0, 1");
  lens.focal_px = {k[0], k[4]};
  lens.center_px = {k[2], k[5]};
  if (const auto distortion = value.find("distortion_coefficients"))
    std::ranges::copy(entries_of(*distortion, {4, 5, 8}), lens.distortion.begin());
  const YamlValue pose = value.require("camera_from_rig", "{data: [16 numbers by rows]}");
  const std::optional<Pose> rigid = rigid_pose(Eigen::Matrix4d(entries_of(pose, {16}).data()).transpose());
  if (!rigid) pose.fail("is not a rotation and a translation: check the order of its numbers");
  camera.camera_from_rig = *rigid;
  if (const auto depth = value.find("depth")) camera.range = range_in(*depth);
  return camera;
}

/// OpenCV reads a number as real only if it has a point.
std::string reals(const std::vector<double>& values) { return fmt::format("{:#.12g}", fmt::join(values, ", ")); }

std::string matrix_text(std::string_view key, const Eigen::MatrixXd& matrix) {
  std::vector<std::string> rows(matrix.rows());
  for (int row = 0; row < matrix.rows(); ++row) rows[row] = reals({matrix.row(row).begin(), matrix.row(row).end()});
  return fmt::format("    {}: !!opencv-matrix\n      rows: {}\n      cols: {}\n      dt: d\n      data: [ {} ]\n", key,
                     matrix.rows(), matrix.cols(), fmt::join(rows, ",\n              "));
}

}  // namespace

void check_camera_names(const std::vector<std::string>& names) {
  std::set<std::string> seen;
  for (const std::string& name : names) {
    const std::string lower = lower_case(name);
    if (name.empty() || name.size() > 64 ||
        lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-") != std::string::npos)
      throw InputError("a camera's name is up to 64 letters, digits, _ and -, not " + in_quotes(name));
    if (!seen.insert(lower).second) throw InputError("two cameras are named " + in_quotes(name));
  }
}

Rig read_rig_file(const Path& file) {
  const YamlValue root = YamlValue::load(file);
  if (const auto format = root.is_mapping() ? root.find("format") : std::nullopt;
      format && format->whole_number(1, INT32_MAX) != kRigFormat)
    format->fail("is newer than this Vestige reads; update Vestige");
  root.expect_keys({"format", "cameras"});
  Rig rig;
  std::vector<std::string> names;
  for (const YamlValue& item : root.require("cameras", "[{name: left, ...}]").items()) {
    names.push_back(rig.cameras.emplace_back(camera_in(item)).name);
    try {
      check_camera_names(names);
    } catch (const InputError& error) {
      item.fail(std::string("is misnamed: ") + error.what());
    }
  }
  if (rig.cameras.empty()) fail(file, "lists no camera");
  return rig;
}

std::string rig_text(const Rig& rig) {
  std::vector<std::string> names(rig.cameras.size());
  std::ranges::transform(rig.cameras, names.begin(), &RigCamera::name);
  check_camera_names(names);
  std::string text = fmt::format("%YAML:1.0\n---\nformat: {}\ncameras:\n", kRigFormat);
  for (const RigCamera& camera : rig.cameras) {
    const Lens& lens = camera.lens;
    const bool is_rational = lens.distortion[5] != 0 || lens.distortion[6] != 0 || lens.distortion[7] != 0;
    text += fmt::format("  -\n    name: \"{}\"\n    kind: {}\n    image_width: {}\n    image_height: {}\n", camera.name,
                        kind_name(camera.kind), lens.width, lens.height);
    text += matrix_text("camera_matrix", Eigen::Matrix3d{{lens.focal_px.x(), 0, lens.center_px.x()},
                                                         {0, lens.focal_px.y(), lens.center_px.y()},
                                                         {0, 0, 1}});
    text +=
        matrix_text("distortion_coefficients", Eigen::RowVectorXd::Map(lens.distortion.data(), is_rational ? 8 : 5));
    text += matrix_text("camera_from_rig", camera.camera_from_rig.matrix());
    if (camera.kind != CameraKind::depth) continue;
    const RangeModel& range = camera.range;
    text += fmt::format(
        "    depth:\n      along: {}\n      unit_m: {}\n      correction_m: [ {} ]\n      fitted_m: [ {} ]\n",
        range.is_along_ray ? "ray" : "z", reals({range.unit_m}),
        reals({range.correction_m.begin(), range.correction_m.end()}),
        reals({range.nearest_fitted_m, range.farthest_fitted_m}));
  }
  return text;
}

}  // namespace vestige::io
