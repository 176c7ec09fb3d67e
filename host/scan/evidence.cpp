#include "host/scan/evidence.h"

#include <algorithm>

namespace vestige::scan {
namespace {

/// A door that was shut, or glass that answered one scanner and let the other's beams through. Either lies in a wall
/// that the other scan has too.
bool is_opening(const Cluster& patch, const PreparedScan& scan, const PreparedScan& by, const Pose& by_from_scan) {
  constexpr std::size_t kFewestToJudge = 8;
  constexpr int kFewestAround = 3;
  if (patch.width_m() > 2.6 || patch.height_m() > 3) return false;
  if (patch.members.size() < kFewestToJudge) return true;
  const Vector3 middle_m = patch.bounds_m.center();
  const auto own = std::ranges::min_element(scan.coarse_points_m, {},
                                            [&](const Vector3& point_m) { return (point_m - middle_m).squaredNorm(); });
  const Vector3 normal = by_from_scan.linear() * scan.coarse_normals[own - scan.coarse_points_m.begin()];
  const Vector3 at_m = by_from_scan * *own;
  const double reach_m = patch.bounds_m.diagonal().norm() / 2 + 4 * by.coarse_voxel_m;
  int around = 0;
  for (std::size_t i = 0; i < by.coarse_points_m.size(); ++i) {
    const Vector3 offset_m = by.coarse_points_m[i] - at_m;
    if (offset_m.squaredNorm() < reach_m * reach_m && std::abs(offset_m.dot(normal)) < 0.4 * by.coarse_voxel_m &&
        by.coarse_normals[i].dot(normal) > 0.9)
      ++around;
  }
  return around >= kFewestAround;
}

Evidence one_way(const PreparedScan& scan, const PreparedScan& by, const Pose& by_from_scan) {
  const double voxel_m = by.coarse_voxel_m;
  const auto size = static_cast<double>(scan.medium_m.size());
  Evidence evidence;
  evidence.shared =
      size * find_correspondences(*scan.index[PreparedScan::kCoarse], *by.index[PreparedScan::kMedium], by_from_scan,
                                  {.max_distance_m = voxel_m, .robust_scale_m = 0.3 * voxel_m})
                 .overlap;
  if (scan.detail->size() > 0 && by.detail->size() > 0) {
    evidence.detail = find_correspondences(*scan.detail, *by.detail, by_from_scan,
                                           {.max_distance_m = voxel_m, .robust_scale_m = 0.1 * voxel_m})
                          .weight();
  }
  std::vector<std::size_t> fixed;
  for (const std::size_t point : conflicting_points(scan, by, by_from_scan)) {
    ++evidence.conflicts;
    if (scan.roles[point] == SurfaceRole::movable) {
      ++evidence.excused;
    } else {
      fixed.push_back(point);
    }
  }
  // Someone who stands by a column or in line with a wall is one object with it, but conflicts alone.
  std::vector<std::size_t> on_planes;
  for (const Cluster& part : clusters_of(scan.medium_m, fixed, voxel_m)) {
    if (is_person(part, voxel_m)) {
      evidence.excused += static_cast<double>(part.members.size());
    } else {
      std::ranges::copy_if(part.members, std::back_inserter(on_planes),
                           [&](std::size_t point) { return scan.roles[point] == SurfaceRole::plane; });
    }
  }
  for (const Cluster& patch : clusters_of(scan.medium_m, on_planes, voxel_m))
    evidence.excused += is_opening(patch, scan, by, by_from_scan) ? static_cast<double>(patch.members.size()) : 0;
  return evidence;
}

}  // namespace

Evidence& Evidence::operator+=(const Evidence& other) {
  return *this = {shared + other.shared, detail + other.detail, conflicts + other.conflicts, excused + other.excused,
                  is_all_round || other.is_all_round};
}

std::vector<std::size_t> conflicting_points(const PreparedScan& scan, const PreparedScan& by,
                                            const Pose& by_from_scan) {
  const std::vector<std::int32_t> found = by.seen.seen_through(scan.medium_m, by_from_scan, 0.6 * by.coarse_voxel_m);
  return {found.begin(), found.end()};
}

Evidence weigh_evidence(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source) {
  Evidence forward = one_way(source, target, target_from_source);
  forward.is_all_round = std::min(source.seen.swept_share(), target.seen.swept_share()) > 0.9;
  return forward += one_way(target, source, target_from_source.inverse());
}

}  // namespace vestige::scan
