#include "host/map/live_map.h"

namespace vestige::map {

LiveMap::LiveMap(const Bounds& region_m, double voxel_m, double cell_m, const kernels::Backend& backend)
    : region_m_(region_m), voxel_m_(voxel_m), cells_{.voxel_m = cell_m}, binner_(backend), integrator_(backend) {}

void LiveMap::add(const kernels::Int3& solid_voxel) {
  if (is_solid_.insert({solid_voxel.x, solid_voxel.y, solid_voxel.z})) solid_.push_back(solid_voxel);
}

void LiveMap::add_return(const Vector3& point_m) {
  if (!region_m_.contains(point_m)) return;
  const VoxelIndex voxel = voxel_at(point_m, voxel_m_);
  add(kernels::Int3{voxel[0], voxel[1], voxel[2]});
}

/// Far away, the returns of neighbouring pixels lie several voxels apart, and lines of sight would slip between them.
void LiveMap::close_gap(const std::array<Vector3, 4>& corners_m, double pixel_m) {
  constexpr double kWidestPixels = 5;  // More is a step from one surface to another.
  const auto& [a, b, c, d] = corners_m;
  if (!region_m_.contains(a) || !(b + c + d).allFinite()) return;
  const double across_m = std::sqrt(std::max((b - a).squaredNorm(), (d - c).squaredNorm()));
  const double down_m = std::sqrt(std::max((c - a).squaredNorm(), (d - b).squaredNorm()));
  if (std::max(across_m, down_m) > kWidestPixels * pixel_m) return;
  const double columns = std::ceil(1.5 * across_m / voxel_m_);
  const double rows = std::ceil(1.5 * down_m / voxel_m_);
  for (int row = 0; row < rows; ++row) {
    const Vector3 left_m = a + (c - a) * (row / rows);
    const Vector3 step_m = (b + (d - b) * (row / rows) - left_m) / columns;
    for (int column = row == 0 ? 1 : 0; column < columns; ++column) add_return(left_m + step_m * column);
  }
}

void LiveMap::add(const DepthFrame& frame, const std::function<bool(const Vector3&, double)>& is_known) {
  const int width = frame.camera.width;
  const Eigen::Matrix3d direction_from_pixel = frame.world_from_sensor.linear() * frame.camera.intrinsics().inverse();
  const double trusted_m = std::min(frame.range_m, kTrustedRangeM);
  const double pixel_rad = 1 / frame.camera.focal_px();
  Measurement measurement{.sensor_m = frame.world_from_sensor.translation()};
  std::vector<Vector3>& points_m = measurement.points_m;
  points_m.reserve(frame.distances_m.size());
  for (int y = 0; y < frame.camera.height; ++y) {
    for (int x = 0; x < width; ++x) {
      const std::size_t i = points_m.size();
      const Vector3 direction = (direction_from_pixel * Vector3(x, y, 1)).normalized();
      points_m.emplace_back(*measurement.sensor_m + direction * frame.distances_m[i]);
      if (std::isinf(frame.distances_m[i])) measurement.open_directions.push_back(direction);
      if (!std::isfinite(frame.distances_m[i]) || (is_known && is_known(points_m[i], frame.distances_m[i]))) continue;
      add_return(points_m[i]);
      if (x > 0 && y > 0)
        close_gap({points_m[i], points_m[i - 1], points_m[i - width], points_m[i - width - 1]},
                  frame.distances_m[i] * pixel_rad);
    }
  }
  integrator_.add_to(cells_, binner_.bin(measurement, {cells_.voxel_m, {trusted_m, trusted_m}}));
}

}  // namespace vestige::map
