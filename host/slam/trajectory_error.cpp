#include "host/slam/trajectory_error.h"

#include "host/geometry/se3.h"

namespace vestige::slam {
namespace {

Vector3 mean_of(const std::vector<Vector3>& points_m) {
  Vector3 sum_m = Vector3::Zero();
  for (const Vector3& point_m : points_m) sum_m += point_m - points_m.front();
  return points_m.front() + sum_m / static_cast<double>(points_m.size());
}

}  // namespace

Pose align_trajectories(const std::vector<Pose>& from, const std::vector<Pose>& to, double reach_m) {
  std::vector<std::pair<Vector3, Vector3>> pairs_m;
  for (std::size_t i = 0; i < from.size(); ++i) {
    for (const Vector3& axis : {Vector3(0, 0, 0), Vector3(0, 0, 1), Vector3(1, 0, 0), Vector3(-1, 0, 0)})
      pairs_m.emplace_back(from[i] * (reach_m * axis), to[i] * (reach_m * axis));
  }
  return geometry::fit_pose(pairs_m);
}

TrajectoryComparison compare_trajectories(const std::vector<Pose>& map_from_cameras,
                                          const std::vector<Pose>& truth_from_cameras) {
  constexpr double kTieBreakM = 1e-4;  // Too short to change the error, but it rights a straight trajectory.
  TrajectoryComparison result{{map_from_cameras.size()},
                              align_trajectories(map_from_cameras, truth_from_cameras, kTieBreakM)};
  std::vector<Vector3> truth_m(truth_from_cameras.size());
  std::ranges::transform(truth_from_cameras, truth_m.begin(), [](const Pose& pose) { return pose.translation(); });
  const Vector3 middle_m = mean_of(truth_m);
  TrajectoryError& error = result.error;
  for (std::size_t i = 0; i < truth_m.size(); ++i) {
    const double error_m = (result.truth_from_map * map_from_cameras[i].translation() - truth_m[i]).norm();
    result.errors_m.push_back(error_m);
    error.largest_m = std::max(error.largest_m, error_m);
    error.rms_m += error_m * error_m;
    error.standing_still_rms_m += (truth_m[i] - middle_m).squaredNorm();
  }
  for (double* sum : {&error.rms_m, &error.standing_still_rms_m})
    *sum = std::sqrt(*sum / static_cast<double>(truth_m.size()));
  return result;
}

}  // namespace vestige::slam
