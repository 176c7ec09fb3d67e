#include "host/io/pose/three_dtk_pose.h"

#include <fmt/format.h>

#include "host/base/table.h"
#include "host/io/pose/pose_file.h"

namespace vestige::io {
namespace {

Eigen::Matrix4d as_ours(const Eigen::Matrix4d& theirs) {
  return three_dtk_from_ours().inverse().matrix() * theirs * three_dtk_from_ours().matrix();
}

Eigen::Matrix4d as_theirs(const Pose& ours) {
  return (three_dtk_from_ours() * ours * three_dtk_from_ours().inverse()).matrix();
}

}  // namespace

Eigen::Affine3d three_dtk_from_ours() {
  return Eigen::Affine3d(Eigen::Matrix3d{{0, -100, 0}, {0, 0, 100}, {100, 0, 0}});
}

Pose pose_from_3dtk(const Vector3& position_cm, const Vector3& angles_deg) {
  Pose theirs(Eigen::Translation3d{position_cm});
  for (int axis = 0; axis < 3; ++axis) theirs.rotate(Eigen::AngleAxisd(radians(angles_deg[axis]), Vector3::Unit(axis)));
  return Pose(as_ours(theirs.matrix()));
}

Pose read_frames(const Path& file) {
  const Table table(file);
  if (table.lines().empty()) fail(file, "is empty; remove it, or register the scan again");
  const Table::Line& last = table.lines().back();
  Eigen::Matrix4d theirs;
  for (int i = 0; i < 16; ++i) theirs(i) = table.number(last, i);
  const std::optional<Pose> pose = rigid_pose(as_ours(theirs));
  if (!pose) fail(file, last.number, "is not a rotation and a translation, by columns");
  return *pose;
}

void write_frames(const Path& file, const Pose& world_from_scan) {
  constexpr int kGloballyRelaxed = 3;
  const Eigen::Matrix4d theirs = as_theirs(world_from_scan).array() + 0.0;  // Adding 0 makes -0 into 0.
  write_file(file, fmt::format("{} {}\n", fmt::join(theirs.data(), theirs.data() + 16, " "), kGloballyRelaxed));
}

void write_3dtk_pose(const Path& file, const Pose& world_from_scan) {
  const Eigen::Matrix4d m = as_theirs(world_from_scan);
  // Of Rx(a) Ry(b) Rz(c). Taking c from what a leaves stays right where b is a quarter turn.
  const double a = std::atan2(-m(1, 2), m(2, 2));
  const double b = std::atan2(m(0, 2), std::hypot(m(1, 2), m(2, 2)));
  const Eigen::RowVector4d row = std::cos(a) * m.row(1) + std::sin(a) * m.row(2);
  write_file(file, fmt::format("{} {} {}\n{} {} {}\n", m(0, 3), m(1, 3), m(2, 3), degrees(a), degrees(b),
                               degrees(std::atan2(row[0], row[1]))));
}

}  // namespace vestige::io
