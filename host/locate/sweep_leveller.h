// The particle filter works in x, y, z and yaw. This levels a 3D sweep for it, and finds the roll and pitch afterwards.
#pragma once

#include "host/locate/locator_map.h"

namespace vestige::locate {

class SweepLeveller {
 public:
  /// Keeps `map`.
  explicit SweepLeveller(LocatorMap& map) : map_(map) {}

  /// The points are in the body's frame. Until the pose is known, floors and walls show where up is.
  LaserScan level(double time_s, const std::vector<Vector3>& points_m, const Pose& odometry_from_body);

  /// Takes what the filter made of the last sweep, and adds the whole pose by ICP.
  void refine(LocatedScan& located);

 private:
  void set_tilt(const Eigen::Matrix3d& tilt);
  [[nodiscard]] Pose level_from_body() const { return level_from_odometry_ * odometry_from_body_; }

  LocatorMap& map_;
  Pose level_from_odometry_ = Pose::Identity(), odometry_from_body_ = Pose::Identity();
  std::unique_ptr<kernels::PointIndex> sweep_;
  bool is_tracking_ = false;
};

}  // namespace vestige::locate
