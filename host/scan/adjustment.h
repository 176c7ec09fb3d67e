// The least-squares adjustment of a network of scans, with its levels and its control.
#pragma once

#include <optional>

#include "host/geometry/pose_graph.h"
#include "vestige/registration.h"

namespace vestige::scan {

/// A control point, whose observations count scans as the network does.
struct NetworkPoint {
  Vector3 surveyed_m;
  double sigma_m = 0;
  std::vector<ControlObservation> observations;
};

/// One group of scans. Without points, its first scan stays where it is.
struct Network {
  std::vector<Pose> poses;
  std::vector<geometry::PoseGraph::Edge> links;  ///< They connect all scans.
  std::vector<std::size_t> levelled;             ///< These scans' z axes are one vertical: with points, the world's.
  double level_sigma_rad = 0;
  std::vector<NetworkPoint> points;
  std::optional<std::size_t> keeps_yaw;  ///< Where the points leave the heading open.
};

struct Adjustment {
  std::vector<Pose> poses;
  std::vector<geometry::Matrix6> covariances;  ///< Of each scan's twist, in its own frame.
  double link_cost = 0;                        ///< Sums of squared residuals over variances.
  double point_cost = 0;

  /// Of a scan's point, in the world.
  [[nodiscard]] Eigen::Matrix3d covariance_at(std::size_t scan, const Vector3& point_m) const;
};

Adjustment adjust(const Network& network);

/// Adjusts by the links alone. Where they disagree more than their covariances allow, it widens these to match.
void weigh_links(Network& network);

/// Finds the scans whose links show their z axes to be parallel, if most are. `is_declared` holds them exactly level,
/// and otherwise they may tilt as much as they seem to.
void find_levelled(Network& network, bool is_declared);

/// Of as many short loops as the links make independent ones. `stations_m` are in the scans' frames.
std::vector<LoopMisclosure> find_misclosures(const Network& network, const std::vector<Vector3>& stations_m);

}  // namespace vestige::scan
