#include "host/slam/trajectory_error.h"

#include <Eigen/SVD>

namespace vestige::slam {
namespace {

Vector3 mean_of(const std::vector<Vector3>& points_m) {
  Vector3 sum_m = Vector3::Zero();
  for (const Vector3& point_m : points_m) sum_m += point_m - points_m.front();
  return points_m.front() + sum_m / static_cast<double>(points_m.size());
}

}  // namespace

Pose fit_motion(const std::vector<Pose>& from, const std::vector<Pose>& to, double reach_m) {
  const auto marks_m = [&](const std::vector<Pose>& poses) {
    std::vector<Vector3> marks;
    for (const Pose& pose : poses)
      marks.insert(marks.end(), {pose.translation(), pose * Vector3(0, 0, reach_m), pose * Vector3(reach_m, 0, 0),
                                 pose * Vector3(-reach_m, 0, 0)});
    return marks;
  };
  const std::vector<Vector3> from_m = marks_m(from);
  const std::vector<Vector3> to_m = marks_m(to);
  const Vector3 from_mean_m = mean_of(from_m);
  const Vector3 to_mean_m = mean_of(to_m);
  Eigen::Matrix3d moments_m2 = Eigen::Matrix3d::Zero();
  for (std::size_t i = 0; i < from_m.size(); ++i)
    moments_m2 += (to_m[i] - to_mean_m) * (from_m[i] - from_mean_m).transpose();
  const Eigen::JacobiSVD<Eigen::Matrix3d> svd(moments_m2, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const Vector3 signs(1, 1, svd.matrixU().determinant() * svd.matrixV().determinant());
  Pose motion = Pose::Identity();
  motion.linear() = svd.matrixU() * signs.asDiagonal() * svd.matrixV().transpose();
  motion.translation() = to_mean_m - motion.linear() * from_mean_m;
  return motion;
}

TrackComparison compare_tracks(const std::vector<Pose>& map_from_cameras, const std::vector<Pose>& truth_from_cameras) {
  constexpr double kTieBreakM = 1e-4;  // Too short to change the error, but it rights a straight track.
  TrackComparison result{{map_from_cameras.size()}, fit_motion(map_from_cameras, truth_from_cameras, kTieBreakM)};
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
