#include "host/io/pose/yaml_geometry.h"

#include <fmt/core.h>

#include "host/io/pose/pose_file.h"

namespace vestige::io {
namespace {

constexpr double kLargestCoordinateM = 1e8;

}  // namespace

Vector3 vector_in(const YamlValue& value) {
  return Vector3(value.numbers(3, -kLargestCoordinateM, kLargestCoordinateM).data());
}

Pose pose_in(const YamlValue& value) {
  if (!value.is_list() || value.items().size() != 4) value.fail("must be 4 rows of 4 numbers");
  Eigen::Matrix4d matrix;
  for (int row = 0; row < 4; ++row)
    matrix.row(row) = Eigen::Vector4d(value.items()[row].numbers(4, -kLargestCoordinateM, kLargestCoordinateM).data());
  const std::optional<Pose> pose = rigid_pose(matrix);
  if (!pose) value.fail("is not a rigid motion; write it by rows, with the position in the last column");
  return *pose;
}

std::string yaml_rows(const Pose& pose, std::string_view indent) {
  std::string text;
  for (int row = 0; row < 4; ++row)
    text += fmt::format("{}- [{}, {}, {}, {}]\n", indent, pose(row, 0), pose(row, 1), pose(row, 2), pose(row, 3));
  return text;
}

}  // namespace vestige::io
