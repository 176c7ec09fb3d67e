#include "host/io/rig/kitti_calibration.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/io/cloud/point_fields.h"
#include "host/io/pose/pose_file.h"
#include "host/base/table.h"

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

CloudFile read_kitti_sweep(const Path& file) {
  constexpr std::size_t kRecordBytes = 4 * sizeof(float);
  const MappedFile contents(file);
  const std::string_view bytes = contents.bytes();
  if (bytes.size() % kRecordBytes != 0)
    fail(file, "is cut off, or not a KITTI sweep: its length is not a multiple of 16 bytes");
  PointCollector collector(file, {{"x"}, {"y"}, {"z"}, {"intensity"}});
  collector.reserve(bytes.size() / kRecordBytes);
  std::vector<double> values(4);
  std::size_t odd = 0;
  for (std::size_t at = 0; at < bytes.size(); at += kRecordBytes) {
    std::ranges::copy(value_at<std::array<float, 4>>(bytes, at), values.begin());
    odd += values[3] < 0 || values[3] > UINT16_MAX ? 1 : 0;
    collector.add(values);
  }
  // The format has no header, so only its values tell it from other files of this ending.
  if (20 * odd > bytes.size() / kRecordBytes)
    fail(file, "is not a KITTI sweep: every fourth float should be a reflectance, and many are not");
  return std::move(collector).finish();
}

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
