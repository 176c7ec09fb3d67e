#include "host/scan/pair_match.h"

#include <algorithm>

#include "host/scan/texture_match.h"

namespace vestige::scan {
namespace {

constexpr auto kCoarse = PreparedScan::kCoarse;
constexpr auto kMedium = PreparedScan::kMedium;

double share_in_free_space(const PreparedScan& scan, const PreparedScan& by, const Pose& by_from_scan) {
  return by.seen.shares_seen_through(scan.coarse_m, {by_from_scan}, by.coarse_voxel_m)[0];
}

}  // namespace

Agreement& Agreement::operator+=(const Agreement& other) {
  return *this = {overlap + other.overlap, support + other.support, shared + other.shared,
                  free_space_violation + other.free_space_violation};
}

double Agreement::merit() const { return std::sqrt(overlap * std::max(support, 0.0)) / (0.01 + contradiction()); }

Agreement evaluate_alignment(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source) {
  const IcpOptions tight{.max_distance_m = target.coarse_voxel_m, .robust_scale_m = 0.3 * target.coarse_voxel_m};
  const Pose source_from_target = target_from_source.inverse();
  const Correspondences forward =
      find_correspondences(*source.index[kCoarse], *target.index[kMedium], target_from_source, tight);
  const Correspondences backward =
      find_correspondences(*target.index[kCoarse], *source.index[kMedium], source_from_target, tight);
  return {std::max(forward.overlap, backward.overlap), std::max(forward.weakest_support(), backward.weakest_support()),
          forward.overlap + backward.overlap,
          share_in_free_space(source, target, target_from_source) +
              share_in_free_space(target, source, source_from_target)};
}

// People, cars and leaves move between scans, so some contradiction is normal. Brightness or a starting pose may fix
// what the surfaces leave free.
bool PairMatch::is_plausible() const {
  if (agreement.contradiction() > 0.08) return false;
  if (landmarks >= kManyLandmarks || brightness_sigma_m) return agreement.overlap >= 0.08;
  if (is_vouched_for() && agreement.overlap >= 0.15 && agreement.contradiction() <= 0.035) return true;
  if (!degeneracy.directions.empty() && !is_vouched_for() && start != Start::neighbours) return false;
  return agreement.overlap >= 0.15 && agreement.support >= (agreement.is_clean() ? 0.003 : 0.004);
}

bool PairMatch::is_convincing() const {
  if (agreement.contradiction() > 0.035) return false;
  if (landmarks >= kManyLandmarks || brightness_sigma_m) return agreement.overlap >= 0.15;
  return agreement.overlap >= 0.3 && agreement.support >= (agreement.is_clean() ? 0.005 : 0.008);
}

PairMatch match_at(const PreparedScan& source, const PreparedScan& target, const Pose& pose, Start start) {
  return {pose, start, evaluate_alignment(source, target, pose), find_degeneracy(source, target, pose),
          find_correspondences(*source.index[kCoarse], *target.index[kMedium], pose, target.icp_options(kMedium))};
}

PairMatch match_near(const PreparedScan& source, const PreparedScan& target, const Pose& guess, Start start,
                     const AlignOptions& options) {
  Alignment aligned = align_scans(source, target, guess, options);
  const Pose& pose = aligned.icp.target_from_source;
  return {pose,
          start,
          evaluate_alignment(source, target, pose),
          std::move(aligned.degeneracy),
          aligned.icp.system,
          aligned.brightness_sigma_m};
}

PairMatch weighed(const PreparedScan& source, const PreparedScan& target, PairMatch match) {
  match.evidence = weigh_evidence(source, target, match.target_from_source);
  if (match.agreement.contradiction() <= 0.08)
    match.texture_correlation = texture_correlation(source, target, match.target_from_source);
  return match;
}

}  // namespace vestige::scan
