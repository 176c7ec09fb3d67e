#include "host/flight/live_window.h"

#include "host/base/require.h"
#include "kernels/runtime/eigen.h"

namespace vestige::flight {
namespace {

kernels::LiveShape live_shape_of(const LiveMapOptions& options, double slack_voxels) {
  constexpr double kMostVoxels = 2.7e8;
  require_within(options.voxel_m, 0.005, 2, "the live map's `voxel_m`");
  require_within(options.reach_m, 0.01, std::min(2.55, 125 * options.voxel_m), "`reach_m`");
  require(options.min_range_m >= 0 && options.max_range_m > options.min_range_m,
          "`min_range_m` must be 0 or more, and less than `max_range_m`");
  const Eigen::Array3d sides = (options.size_m / options.voxel_m).array().round();
  require((sides >= 8).all() && (sides <= kernels::kLongestLiveSide).all() && sides.prod() <= kMostVoxels,
          "`size_m` must hold 8 to 2,048 voxels a side, and at most 270 million in all");
  // With an odd number of rows, layers do not fall into the same sets of a cache.
  kernels::LiveShape shape{
      {static_cast<int>(sides.x()), (static_cast<int>(sides.y()) - 1) | 1, static_cast<int>(sides.z())},
      static_cast<int>(std::ceil(options.reach_m / options.voxel_m + slack_voxels))};
  for (int square = 0; square <= shape.reach * shape.reach; ++square) {
    const double distance_m = std::clamp((std::sqrt(square) - slack_voxels) * options.voxel_m, 0.0, options.reach_m);
    shape.value_of_square.push_back(static_cast<std::uint8_t>(100 * distance_m + 1e-9));
  }
  return shape;
}

}  // namespace

LiveWindow::LiveWindow(const LiveMapOptions& options, double slack_voxels, const kernels::Backend& backend)
    : options_(options), shape_(live_shape_of(options, slack_voxels)), grid_(backend.live_grid(shape_)) {}

Eigen::Array3d LiveWindow::first_voxel_about(const Vector3& sensor_m) const {
  return (sensor_m.array() / options_.voxel_m - sides() / 2).floor();
}

/// Moving it is dear, so it waits until the sensor is an eighth of its side from the middle.
bool LiveWindow::would_move(const Vector3& sensor_m) const {
  return first_voxel_ && ((first_voxel_about(sensor_m) - *first_voxel_).abs() > sides() / 8).any();
}

void LiveWindow::add(const Pose& world_from_sensor, kernels::LiveBeams beams) {
  const Vector3 sensor_m = world_from_sensor.translation();
  Eigen::Array3d first = first_voxel_.value_or(first_voxel_about(sensor_m));
  if (would_move(sensor_m)) {
    const Eigen::Array3i by = (first_voxel_about(sensor_m) - first).min(sides()).max(-sides()).cast<int>();
    grid_->shift({by.x(), by.y(), by.z()});
    first = first_voxel_about(sensor_m);
  }
  first_voxel_ = first;
  Eigen::Affine3d window_from_sensor(world_from_sensor.linear() / options_.voxel_m);
  window_from_sensor.translation() = sensor_m.array() / options_.voxel_m - first;
  beams.window_from_sensor = kernels::to_rigid(window_from_sensor);
  beams.nearest = static_cast<float>(options_.min_range_m / options_.voxel_m);
  beams.farthest = static_cast<float>(std::min<double>(beams.farthest, options_.max_range_m) / options_.voxel_m);
  grid_->add(beams);
}

std::vector<LiveWindow::Found> LiveWindow::look_up(const std::vector<Vector3>& points_m) {
  const Eigen::Array3d first = first_voxel_.value_or(Eigen::Array3d::Zero());
  std::vector<std::int32_t> numbers;
  std::vector<Found> found;
  for (const Vector3& point_m : points_m) {
    const Eigen::Array3d voxel = (point_m.array() / options_.voxel_m).floor() - first;
    const Eigen::Array3d nearest = voxel.min(sides() - 1).max(0);
    numbers.push_back(static_cast<std::int32_t>((nearest.z() * sides().y() + nearest.y()) * sides().x() + nearest.x()));
    found.push_back({{}, (voxel - nearest).matrix().norm() * options_.voxel_m});
  }
  const std::vector<kernels::LiveVoxel> voxels = grid_->look_up(numbers);
  for (std::size_t i = 0; i < found.size(); ++i) found[i].voxel = voxels[i];
  return found;
}

std::vector<Vector3> LiveWindow::occupied_m() {
  const Eigen::Array3d first = first_voxel_.value_or(Eigen::Array3d::Zero()) + 0.5;
  const kernels::Int3 size = shape_.size;
  const std::int8_t* log_odds = grid_->log_odds();
  std::vector<Vector3> centres_m;
  for (int i = 0; i < size.x * size.y * size.z; ++i) {
    if (log_odds[i] < kernels::LogOdds::kOccupied) continue;
    const Eigen::Array3i voxel(i % size.x, i / size.x % size.y, i / size.x / size.y);
    centres_m.emplace_back((first + voxel.cast<double>()) * options_.voxel_m);
  }
  return centres_m;
}

LiveBox LiveWindow::copy_of(const Bounds& box_m, const Vector3& origin_m,
                            const std::function<void(kernels::DistanceField&)>& add_to) {
  const double voxel_m = options_.voxel_m;
  const Eigen::Array3d first = first_voxel_.value_or(Eigen::Array3d::Zero());
  const Eigen::Array3d low = ((box_m.min().array() / voxel_m).floor() - first).min(sides() - 2).max(0);
  const Eigen::Array3d end = ((box_m.max().array() / voxel_m).floor() + 1 - first).min(sides()).max(low + 2);
  LiveBox box{voxel_m, Vector3((first + low) * voxel_m) - origin_m, (end - low).cast<int>()};
  kernels::DistanceField field{kernels::to_float3(box.corner_m + Vector3::Constant(voxel_m / 2)),
                               static_cast<float>(voxel_m),
                               {box.size.x(), box.size.y(), box.size.z()}};
  const Eigen::Array3i from = low.cast<int>();
  grid_->read_box({from.x(), from.y(), from.z()}, field.size, box.log_odds, field.centimetres);
  if (add_to) add_to(field);
  std::uint8_t least = UINT8_MAX;
  for (const std::uint8_t centimetres : field.centimetres) least = std::min(least, centimetres);
  if (least < shape_.value_of_square.back()) box.field.emplace(field);
  return box;
}

}  // namespace vestige::flight
