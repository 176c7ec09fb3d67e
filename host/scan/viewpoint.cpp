#include "host/scan/viewpoint.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "host/scan/downsample.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {
namespace {

struct Viewpoint {
  Vector3 position_m;
  double hidden_share = 0;
};

/// Judges `position_m` by the share of the points that lie over `depth_m` behind another, within a third of a degree.
Viewpoint look_from(const Vector3& position_m, const std::vector<Vector3>& points_m, double depth_m) {
  constexpr double kBinsPerRadian = 200;
  struct Beam {
    std::uint32_t bin = 0;
    float range_m = INFINITY;
  };
  std::vector<Beam> beams(points_m.size());
  for (std::size_t i = 0; i < beams.size(); ++i) {
    const Vector3 offset_m = points_m[i] - position_m;
    const double range_m = std::max(offset_m.norm(), 1e-9);
    const Eigen::Array3i bin = (offset_m.array() * (kBinsPerRadian / range_m) + 256).cast<int>();
    beams[i] = {static_cast<std::uint32_t>(bin.x() | bin.y() << 10 | bin.z() << 20), static_cast<float>(range_m)};
  }
  // The nearest of each bin. Unlike a VoxelTable, this hash table does not branch on whether a bin is new.
  const int bits = std::bit_width(3 * beams.size());
  std::vector<Beam> nearest(std::size_t{1} << bits);
  for (Beam& beam : beams) {
    std::uint32_t slot = beam.bin * 0x9e3779b9U >> (32 - bits);
    while (std::min(nearest[slot].bin, nearest[slot].bin ^ beam.bin) != 0) slot = (slot + 1) & (nearest.size() - 1);
    nearest[slot] = {std::exchange(beam.bin, slot), std::min(nearest[slot].range_m, beam.range_m)};
  }
  const auto hidden = std::ranges::count_if(
      beams, [&](const Beam& beam) { return beam.range_m > nearest[beam.bin].range_m + depth_m; });
  return {position_m, static_cast<double>(hidden) / static_cast<double>(points_m.size())};
}

/// A scanner cannot see the ground below itself. Whether that hole is round about the origin, as far as it swept.
bool has_blind_spot_at_origin(const std::vector<Vector3>& points_m, double spread_m) {
  constexpr int kSectors = 24;
  std::vector<double> nearest_m(kSectors, INFINITY);
  for (const Vector3& point_m : points_m) {
    if (point_m.z() > 0.03 * spread_m) continue;
    const auto sector = static_cast<int>((std::atan2(point_m.y(), point_m.x()) / std::numbers::pi + 2) * kSectors / 2);
    nearest_m[sector % kSectors] = std::min(nearest_m[sector % kSectors], point_m.head<2>().norm());
  }
  std::erase(nearest_m, INFINITY);
  const double radius_m = kernels::median(nearest_m);
  const auto on_rim =
      std::ranges::count_if(nearest_m, [&](double own_m) { return std::abs(own_m / radius_m - 1) < 0.25; });
  return radius_m > 0.03 * spread_m && radius_m < 0.6 * spread_m && on_rim >= 5 &&
         5 * on_rim >= 3 * std::ssize(nearest_m);
}

}  // namespace

std::optional<Vector3> find_scanner(const std::vector<Vector3>& points_m) {
  constexpr std::size_t kSamplePoints = 30000;
  constexpr double kSurelyFewHidden = 0.001;
  constexpr double kFewHidden = 0.025;  // Foliage and grazed ground hide this much from a true viewpoint.
  constexpr double kManyHidden = 0.06;
  if (points_m.empty()) return std::nullopt;
  const std::vector<Vector3> sample_m = sample_of(points_m, kSamplePoints);
  const Vector3 middle_m = middle_of(sample_m);
  const double spread_m = spread_of(sample_m, middle_m);
  const auto look = [&](const Vector3& position_m) { return look_from(position_m, sample_m, 0.1 * spread_m); };
  const auto search_near = [&](const Vector3& start_m, std::size_t directions) {
    Viewpoint best = look(start_m);
    for (double step_m = 0.15 * spread_m; step_m > 0.01 * spread_m;) {
      std::vector<Viewpoint> tries(directions);
      kernels::parallel_each(tries.size(), [&](std::size_t i) {
        const Vector3 position_m =
            best.position_m + Vector3::Unit(2 - static_cast<int>(i / 2)) * (i % 2 == 0 ? step_m : -step_m);
        tries[i] = (position_m - start_m).norm() < 0.4 * spread_m ? look(position_m) : best;
      });
      const Viewpoint next = std::ranges::min(tries, {}, &Viewpoint::hidden_share);
      if (next.hidden_share < best.hidden_share) {
        best = next;
      } else {
        step_m /= 2;
      }
    }
    return best;
  };

  const Viewpoint origin = is_in_scanner_frame(sample_m) ? look(Vector3::Zero()) : Viewpoint{Vector3::Zero(), 1};
  if (origin.hidden_share < kSurelyFewHidden) return origin.position_m;
  // A scanner has as many points on one side as on the other, so it stands near their median.
  if (origin.hidden_share < kFewHidden && look(middle_m).hidden_share > 0.5 * origin.hidden_share)
    return origin.position_m;
  const Viewpoint found = search_near(middle_m, 6);
  if (found.hidden_share < 0.02 * origin.hidden_share && found.hidden_share < kSurelyFewHidden) return found.position_m;
  if (origin.hidden_share < kFewHidden) return origin.position_m;
  // The origin may be the mark on the ground below the scanner.
  const Viewpoint above = origin.hidden_share < 1 ? search_near(Vector3::Zero(), 1) : origin;
  if (above.hidden_share < 0.4 * origin.hidden_share && above.hidden_share < kFewHidden) {
    // From higher up the ground hides less of itself, so the best place is only the top of a range of good ones.
    double lowest = 0.1;
    while (lowest < 0.95 && look(lowest * above.position_m).hidden_share > 1.5 * above.hidden_share) lowest += 0.1;
    return (lowest + 1) / 2 * above.position_m;
  }
  // A scan of part of the horizon has its median far from the scanner, and grazed walls hide much of themselves.
  if (origin.hidden_share < 2 * kManyHidden && has_blind_spot_at_origin(sample_m, spread_m)) return origin.position_m;
  if (middle_m.norm() < 0.8 * spread_m && found.hidden_share > 0.02 * origin.hidden_share) return origin.position_m;
  return found.hidden_share < kManyHidden ? std::optional(found.position_m) : std::nullopt;
}

ScanOrigin origin_of_scan(const std::vector<Vector3>& points_m, const Pose& world_from_scan) {
  if (!is_in_scanner_frame(points_m)) return ScanOrigin::far_off;
  if (!world_from_scan.isApprox(Pose::Identity())) return ScanOrigin::at_scanner;
  const std::optional<Vector3> scanner_m = find_scanner(points_m);
  if (!scanner_m) return ScanOrigin::doubtful;
  // The search is good only to a share of the scan's size, and the origin may be the station's mark on the ground.
  const bool is_over_mark = scanner_m->head<2>().isZero(0) && scanner_m->z() > 0;
  return is_over_mark || scanner_m->norm() < spread_of(points_m, Vector3::Zero()) / 4 ? ScanOrigin::at_scanner
                                                                                      : ScanOrigin::doubtful;
}

}  // namespace vestige::scan
