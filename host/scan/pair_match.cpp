#include "host/scan/pair_match.h"

#include <algorithm>

#include "host/scan/feature_guesses.h"

namespace vestige::scan {
namespace {

constexpr auto kCoarse = PreparedScan::kCoarse;
constexpr auto kMedium = PreparedScan::kMedium;

double share_seen_through(const PreparedScan& scan, const PreparedScan& by, const Pose& by_from_scan, double margin_m) {
  const auto count = std::ranges::count_if(scan.coarse_points_m, [&](const Vector3& point_m) {
    return by.seen.saw_through(by_from_scan * point_m, margin_m);
  });
  return static_cast<double>(count) / static_cast<double>(scan.coarse_points_m.size());
}

}  // namespace

// People, cars and leaves move between scans, so some contradiction is normal.
bool Agreement::is_plausible() const { return overlap >= 0.15 && support >= 0.004 && contradiction <= 0.08; }
bool Agreement::is_convincing() const { return overlap >= 0.3 && support >= 0.008 && contradiction <= 0.035; }
double Agreement::merit() const { return std::sqrt(overlap * std::max(support, 0.0)) / (0.01 + contradiction); }

Agreement judge(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source,
                double coarse_voxel_m) {
  const IcpOptions tight{.max_distance_m = coarse_voxel_m, .robust_scale_m = 0.3 * coarse_voxel_m};
  const Pose source_from_target = target_from_source.inverse();
  const PairSystem forward = pair_up(*source.index[kCoarse], *target.index[kMedium], target_from_source, tight);
  const PairSystem backward = pair_up(*target.index[kCoarse], *source.index[kMedium], source_from_target, tight);
  const double seen_through = share_seen_through(source, target, target_from_source, coarse_voxel_m) +
                              share_seen_through(target, source, source_from_target, coarse_voxel_m);
  return {std::max(forward.overlap, backward.overlap), std::max(forward.weakest_support(), backward.weakest_support()),
          seen_through / std::max(forward.overlap + backward.overlap, 1e-9)};
}

std::optional<PairMatch> match_pair(const PreparedScan& source, const PreparedScan& target, double coarse_voxel_m,
                                    std::uint64_t seed) {
  constexpr std::size_t kFewestPoints = 30;
  if (std::min(source.coarse_points_m.size(), target.coarse_points_m.size()) < kFewestPoints) return std::nullopt;
  std::vector<Pose> guesses = guess_from_features(source, target, coarse_voxel_m, seed);
  guesses.emplace_back(Eigen::Translation3d(source.middle_m - target.middle_m));  // They may share a frame already.
  std::optional<PairMatch> best;
  std::vector<Pose> tried;
  for (Pose& pose : guesses) {
    const auto align_to = [&](PreparedScan::Level level) {
      return align(*source.index[kCoarse], *target.index[level], pose, icp_options(level, coarse_voxel_m))
          .target_from_source;
    };
    pose = align_to(kCoarse);
    if (std::ranges::any_of(tried,
                            [&](const Pose& other) { return are_alike(pose, other, coarse_voxel_m, radians(2)); }))
      continue;
    tried.push_back(pose);
    pose = align_to(kMedium);
    const Agreement agreement = judge(source, target, pose, coarse_voxel_m);
    if (agreement.is_plausible() && (!best || agreement.merit() > best->agreement.merit())) best = {pose, agreement};
  }
  return best;
}

}  // namespace vestige::scan
