#include "host/locate/sweep_leveller.h"

#include <Eigen/Eigenvalues>

#include "host/locate/prior_icp.h"
#include "host/scan/downsample.h"
#include "kernels/runtime/eigen.h"

namespace vestige::locate {
namespace {

constexpr double kSpacingM = 0.15;

LevelPose level_part(const Pose& pose) { return {pose.translation(), std::atan2(pose(1, 0), pose(0, 0))}; }
Eigen::Matrix3d tilt_of(const Pose& pose) { return level_part(pose).rotation().inverse() * pose.linear(); }

/// The direction that is most along the normals of floors, and across those of walls.
Vector3 up_by(const kernels::Points& normals, Vector3 up) {
  for (const double within_deg : {30, 15, 7, 4}) {
    const double sine = std::sin(radians(within_deg)), cosine = std::cos(radians(within_deg));
    Eigen::Matrix3d misfit =
        0.01 * static_cast<double>(normals.size()) * (Eigen::Matrix3d::Identity() - up * up.transpose());
    for (std::size_t i = 0; i < normals.size(); ++i) {
      const Vector3 normal = kernels::to_vector(normals[i]);
      const double along = std::abs(normal.dot(up));
      if (along < sine) misfit += normal * normal.transpose();
      if (along > cosine) misfit += Eigen::Matrix3d::Identity() - normal * normal.transpose();
    }
    const Vector3 found = Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>(misfit).eigenvectors().col(0);
    up = found.dot(up) < 0 ? -found : found;
  }
  return up;
}

}  // namespace

/// The body's place and heading stay, so that the filter sees no motion in it.
void SweepLeveller::set_tilt(const Eigen::Matrix3d& tilt) {
  const LevelPose place = level_part(level_from_body());
  level_from_odometry_ = geometry::renormalised(Eigen::Translation3d(place.position_m) * place.rotation() * Pose(tilt) *
                                                odometry_from_body_.inverse());
}

LaserScan SweepLeveller::level(double time_s, const std::vector<Vector3>& points_m, const Pose& odometry_from_body) {
  constexpr double kSteepestFloorCosine = 0.8, kSliceM = 0.15;
  constexpr std::size_t kMostPoints = 4000, kMostBeams = 360, kFewestOnWalls = 30;
  odometry_from_body_ = odometry_from_body;
  const std::vector<Vector3> even_m = scan::sample_of(scan::downsample(points_m, kSpacingM).points_m, kMostPoints);
  sweep_.reset();
  if (even_m.empty()) return {time_s, level_part(level_from_body())};
  sweep_ = scan::index_with_normals(even_m, Vector3::Zero(), kernels::cpu_backend());
  const kernels::Points normals = sweep_->normals();
  if (!is_tracking_ || map_.is_flat()) {
    const Vector3 up = up_by(normals, level_from_body().linear().row(2));
    set_tilt(tilt_of(Pose(Eigen::Quaterniond::FromTwoVectors(up, Vector3::UnitZ()))));
  }
  const Eigen::Matrix3d tilt = tilt_of(level_from_body());
  LaserScan scan{time_s, level_part(level_from_body())};
  // Floors and ceilings fit anywhere, so they tell only the height, as two rangefinders would.
  std::array<std::vector<Vector3>, 2> below_and_above_m;
  for (std::size_t i = 0; i < even_m.size(); ++i) {
    const Vector3 point_m = tilt * even_m[i];
    const bool is_level = std::abs(tilt.row(2).dot(kernels::to_vector(normals[i]))) > kSteepestFloorCosine;
    if (map_.is_flat() && !is_level && std::abs(point_m.z()) < kSliceM)
      scan.ends_m.emplace_back(point_m.x(), point_m.y(), 0);
    if (!map_.is_flat()) (is_level ? below_and_above_m.at(point_m.z() < 0 ? 0 : 1) : scan.ends_m).push_back(point_m);
  }
  for (std::vector<Vector3>& some_m : below_and_above_m) {
    if (some_m.size() < kFewestOnWalls) continue;
    const auto middle = some_m.begin() + std::ssize(some_m) / 2;
    std::ranges::nth_element(some_m, middle, {}, [](const Vector3& point_m) { return point_m.z(); });
    scan.vertical_m.push_back(*middle);
  }
  scan.ends_m = scan::sample_of(scan.ends_m, kMostBeams);
  return scan;
}

void SweepLeveller::refine(LocatedScan& located) {
  constexpr double kReachM = 0.3, kFarthestM = 0.3;
  is_tracking_ = located.fix == Fix::tracking;
  if (!is_tracking_) return;
  const LevelPose& place = located.site_from_vehicle;
  const Pose guess = Eigen::Translation3d(place.position_m) * place.rotation() * Pose(tilt_of(level_from_body()));
  located.site_from_body = guess;
  if (map_.is_flat() || !sweep_) return;
  const Pose refined = align_near(*sweep_, map_.surface_index(), guess, kReachM, 0.001).target_from_source;
  if (!geometry::are_alike(refined, guess, kFarthestM, radians(10))) return;
  set_tilt(tilt_of(refined));
  located.site_from_vehicle = level_part(*(located.site_from_body = refined));
}

}  // namespace vestige::locate
