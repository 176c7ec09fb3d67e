#include "host/locate/search.h"

#include <algorithm>
#include <numeric>

namespace vestige::locate {
namespace {

constexpr double kCellM = 0.35;
constexpr double kCellRad = radians(5);
constexpr double kRoughYawRad = radians(30);

/// The first surface straight below, if there is one.
std::optional<double> floor_below(const LocatorMap& map, Vector3 point_m) {
  while (point_m.z() > map.bounds_m().min().z() - 0.1) {
    const double distance_m = map.distance_m(point_m);
    if (distance_m == 0) return point_m.z() - 0.05;
    point_m.z() -= std::max(distance_m, 0.05);
  }
  return std::nullopt;
}

/// About one for each cell of position and yaw. A rangefinder that looks down leaves only the floors to choose from.
std::vector<LevelPose> draw_poses(const LocatorMap& map, const LaserScan& scan, const std::optional<RoughPose>& rough,
                                  kernels::Random& random) {
  constexpr double kMostPoses = 2e6;
  Bounds box_m = map.bounds_m();
  if (rough) box_m = {rough->position_m.array() - rough->spread_m, rough->position_m.array() + rough->spread_m};
  if (map.is_flat()) box_m.min().z() = box_m.max().z() = map.bounds_m().min().z();
  const auto down = std::ranges::find_if(scan.vertical_m, [](const Vector3& end_m) { return end_m.z() < 0; });
  const bool has_floor = down != scan.vertical_m.end() && !map.is_flat();
  const double yaw_rad = rough ? rough->yaw_rad.value_or(0) : 0;
  const double turn_rad = rough && rough->yaw_rad ? kRoughYawRad : radians(180);
  const int turns = static_cast<int>(2 * turn_rad / kCellRad);
  Eigen::Array3d cells = (box_m.sizes() / kCellM).array() + 1;
  if (has_floor) cells.z() = std::min(cells.z(), 3.0);
  std::vector<LevelPose> poses;
  for (auto left = static_cast<int>(std::clamp(cells.prod(), 500.0, kMostPoses / turns)); left > 0; --left) {
    Vector3 position_m;
    for (int axis = 0; axis < 3; ++axis) position_m[axis] = random.uniform(box_m.min()[axis], box_m.max()[axis]);
    // One in four keeps its height, in case the beam has met something that the map lacks.
    if (const auto floor_m = has_floor && left % 4 != 0 ? floor_below(map, position_m) : std::nullopt)
      position_m.z() = std::clamp(*floor_m - down->z(), box_m.min().z(), box_m.max().z());
    const double first = random.uniform();
    for (int turn = 0; turn < turns; ++turn)
      poses.push_back({position_m, yaw_rad + turn_rad * (2 * (turn + first) / turns - 1)});
  }
  return poses;
}

/// The best `count`, best first.
std::vector<LevelPose> best_of(const std::vector<LevelPose>& poses, const std::vector<float>& misfits_m2,
                               std::size_t count) {
  std::vector<std::pair<float, std::size_t>> ranked(poses.size());
  for (std::size_t i = 0; i < poses.size(); ++i) ranked[i] = {misfits_m2[i], i};
  std::vector<LevelPose> best(std::min(count, poses.size()));
  std::partial_sort(ranked.begin(), ranked.begin() + std::ssize(best), ranked.end());
  for (std::size_t i = 0; i < best.size(); ++i) best[i] = poses[ranked[i].second];
  return best;
}

}  // namespace

LevelPose jittered(const LevelPose& pose, const Eigen::Vector4d& deviations, kernels::Random& random) {
  // The sum of four 16-bit numbers is near enough to normal, and far cheaper.
  const auto draw = [&] {
    const std::uint64_t bits = random.bits();
    const auto sum =
        static_cast<double>((bits & 0xffff) + (bits >> 16 & 0xffff) + (bits >> 32 & 0xffff) + (bits >> 48));
    return (sum / 0xffff - 2) * std::sqrt(3.0);
  };
  LevelPose moved = pose;
  for (int axis = 0; axis < 3; ++axis) moved.position_m[axis] += deviations[axis] * draw();
  moved.yaw_rad += deviations[3] * draw();
  return moved;
}

bool is_same_pose(const LevelPose& a, const LevelPose& b) {
  return (a.position_m - b.position_m).norm() < 0.5 &&
         std::abs(LevelPose::wrapped(a.yaw_rad - b.yaw_rad)) < radians(15);
}

std::vector<ScanFit> search_poses(LocatorMap& map, const LaserScan& scan, const std::optional<RoughPose>& rough,
                                  kernels::Random& random) {
  constexpr std::size_t kClimbers = 2000;
  constexpr std::size_t kTries = 12;
  constexpr std::size_t kMostPlaces = 40;
  const std::vector<kernels::BeamEnd> few_beams = weighted_beams(scan, 48);
  std::vector<LevelPose> poses = draw_poses(map, scan, rough, random);
  poses = best_of(poses, map.misfits_m2(poses, few_beams, 0.7), kClimbers);

  // Each climbs for itself, so that the best hill does not crowd the others out.
  std::vector<LevelPose> tries(poses.size() * kTries);
  for (const double share : {0.5, 0.3, 0.15}) {
    const Eigen::Vector4d deviations = share * Eigen::Vector4d(kCellM, kCellM, map.is_flat() ? 0 : kCellM, kCellRad);
    for (std::size_t i = 0; i < tries.size(); ++i)
      tries[i] = i % kTries == 0 ? poses[i / kTries] : jittered(poses[i / kTries], deviations, random);
    const std::vector<float>& misfits_m2 = map.misfits_m2(tries, few_beams, 0.2 + share);
    for (std::size_t i = 0; i < poses.size(); ++i)
      poses[i] = tries[std::min_element(&misfits_m2[i * kTries], &misfits_m2[i * kTries] + kTries) - misfits_m2.data()];
  }

  const std::vector<kernels::BeamEnd> beams = weighted_beams(scan, 360);
  const Eigen::Matrix4d covariance = Eigen::Vector4d(0.04, 0.04, map.is_flat() ? 1e-8 : 0.04, 0.01).asDiagonal();
  std::vector<LevelPose> starts;
  std::vector<ScanFit> places;
  for (const LevelPose& start : best_of(poses, map.misfits_m2(poses, beams, 0.25), kClimbers)) {
    if (std::ranges::any_of(starts, [&](const LevelPose& other) { return is_same_pose(start, other); })) continue;
    places.push_back(map.fit(beams, starts.emplace_back(start), {start, covariance}));
    if (places.size() == kMostPlaces) break;
  }
  return places;
}

}  // namespace vestige::locate
