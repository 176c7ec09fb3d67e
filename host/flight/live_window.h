// The kernels' live grid, in metres: a window of voxels that follows a sensor.
#pragma once

#include "kernels/backends/backend.h"
#include "kernels/live/live.h"
#include "kernels/rollout/rollout_setup.h"
#include "vestige/live_map.h"

namespace vestige::flight {

/// A copy of the voxels about a point, for the controller.
struct LiveBox {
  double voxel_m = 1;
  Vector3 corner_m = Vector3::Zero();
  Eigen::Array3i size = Eigen::Array3i::Zero();
  std::vector<std::int8_t> log_odds;
  std::optional<kernels::PackedField> field;  ///< Nothing if no voxel is within reach of an obstacle.
};

class LiveWindow {
 public:
  /// `slack_voxels` is taken off each distance between two voxels' centres. Throws InputError.
  LiveWindow(const LiveMapOptions& options, double slack_voxels, const kernels::Backend& backend);

  [[nodiscard]] const LiveMapOptions& options() const { return options_; }
  void set_directions(const kernels::Points& directions) { grid_->set_directions(directions); }

  /// Whether a measurement from there would move the window, which forgets what leaves it.
  [[nodiscard]] bool would_move(const Vector3& sensor_m) const;

  /// Fills in the frame and the nearest range of `beams`. Its `farthest` is in metres.
  void add(const Pose& world_from_sensor, kernels::LiveBeams beams);

  struct Found {
    kernels::LiveVoxel voxel;  ///< The nearest.
    double outside_m;
  };
  [[nodiscard]] std::vector<Found> look_up(const std::vector<Vector3>& points_m);

  /// The centres of the occupied voxels.
  [[nodiscard]] std::vector<Vector3> occupied_m();

  /// As much of the box as lies in the window. Its frame is the world's, less `origin_m`. `add_to` may
  /// put more obstacles into its field.
  [[nodiscard]] LiveBox copy_of(const Bounds& box_m, const Vector3& origin_m = Vector3::Zero(),
                                const std::function<void(kernels::DistanceField&)>& add_to = {});

 private:
  [[nodiscard]] Eigen::Array3d sides() const { return {1.0 * shape_.size.x, 1.0 * shape_.size.y, 1.0 * shape_.size.z}; }
  [[nodiscard]] Eigen::Array3d first_voxel_about(const Vector3& sensor_m) const;

  LiveMapOptions options_;
  kernels::LiveShape shape_;
  std::unique_ptr<kernels::LiveGrid> grid_;
  std::optional<Eigen::Array3d> first_voxel_;  // Whole numbers, which may not fit an int.
};

}  // namespace vestige::flight
