#include "host/io/rig/kitti_calibration.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/table.h"
#include "host/io/pose/pose_file.h"

namespace vestige::io {
namespace {

/// Three rows, from the line that has one of `names`.
std::optional<Eigen::Matrix4d> kitti_matrix(const Table& table, std::initializer_list<std::string_view> names,
                                            int columns) {
  for (const Table::Line& line : table.lines()) {
    if (line.fields.empty() || std::ranges::count(names, lower_case(trim(line.fields.front(), ":"))) == 0) continue;
    Eigen::Matrix4d values = Eigen::Matrix4d::Identity();
    for (int i = 0; i < 3 * columns; ++i) values(i / columns, i % columns) = table.number(line, i + 1);
    return values;
  }
  return std::nullopt;
}

}  // namespace

MountedCamera read_kitti_camera(const Path& file) {
  const Table table(file);
  const auto projection = kitti_matrix(table, {"p2"}, 4);
  const auto camera_from_lidar = kitti_matrix(table, {"tr_velo_to_cam", "tr_velo_cam", "tr"}, 4);
  if (!projection || !camera_from_lidar)
    fail(file, "is neither a camera's .yaml file nor a KITTI calibration with the rows P2 and Tr_velo_to_cam");
  const Eigen::Matrix3d intrinsics = projection->topLeftCorner<3, 3>();
  Eigen::Matrix4d moved =
      kitti_matrix(table, {"r0_rect", "r_rect"}, 3).value_or(Eigen::Matrix4d::Identity()) * *camera_from_lidar;
  moved.topRightCorner<3, 1>() += intrinsics.inverse() * projection->topRightCorner<3, 1>();
  const std::optional<Pose> rigid = rigid_pose(moved);
  if (!rigid || !(intrinsics(0, 0) > 0 && intrinsics(1, 1) > 0)) fail(file, "its matrices are not those of a camera");
  return {{.focal_px = intrinsics.diagonal().head<2>(), .center_px = intrinsics.topRightCorner<2, 1>()},
          rigid->inverse()};
}

std::array<MountedCamera, 2> read_kitti_pair(const Path& file, int first) {
  const Table table(file);
  const auto camera = [&](int number) -> MountedCamera {
    const auto projection = kitti_matrix(table, {fmt::format("p{}", number), fmt::format("p_rect_0{}", number)}, 4);
    if (!projection) fail(file, fmt::format("has no row P{}, and so no calibration of that camera", number));
    const Eigen::Matrix3d intrinsics = projection->topLeftCorner<3, 3>();
    if (!(intrinsics(0, 0) > 0 && intrinsics(1, 1) > 0) || intrinsics(2, 2) != 1)
      fail(file, "its matrices are not those of a camera");
    return {{.focal_px = intrinsics.diagonal().head<2>(), .center_px = intrinsics.topRightCorner<2, 1>()},
            Pose(Eigen::Translation3d(-(intrinsics.inverse() * projection->topRightCorner<3, 1>())))};
  };
  return {camera(first), camera(first + 1)};
}

}  // namespace vestige::io
