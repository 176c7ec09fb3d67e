#include "host/locate/prior_icp.h"

namespace vestige::locate {
namespace {

constexpr double kPriorShare = 3e-4;  // Of the points: the guess weighs as much as so many that face each way.

}  // namespace

scan::IcpResult align_near(const kernels::PointIndex& sweep, kernels::PointIndex& surface, const Pose& guess,
                           double reach_m, double tolerance_m, const Pose* start) {
  const scan::IcpOptions options{IcpMetric::point_to_plane, reach_m, reach_m / 4, 15, tolerance_m};
  const auto correspondences_at = [&](const Pose& pose) {
    scan::Correspondences system = scan::find_correspondences(sweep, surface, pose, options);
    const geometry::Matrix6 own_from_site = geometry::adjoint(pose.inverse());
    const double weight = kPriorShare * system.source_points;
    system.hessian += weight * own_from_site.transpose() * own_from_site;
    system.gradient += weight * own_from_site.transpose() * geometry::twist_of(guess.inverse() * pose);
    return system;
  };
  scan::IcpResult result = scan::align(correspondences_at, start != nullptr ? *start : guess, options);
  result.target_from_source = geometry::renormalised(result.target_from_source);
  return result;
}

bool is_degenerate(const scan::IcpResult& result) {
  constexpr double kLeastSupport = 0.04;  // Wrong normals at edges and in sparse rings give half of this.
  return result.system.weakest_support() < kLeastSupport;
}

}  // namespace vestige::locate
