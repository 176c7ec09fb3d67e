#include "host/scan/pair_match.h"

#include <algorithm>
#include <atomic>
#include <complex>
#include <span>

#include "host/scan/downsample.h"
#include "host/scan/feature_guesses.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {
namespace {

constexpr auto kCoarse = PreparedScan::kCoarse;
constexpr auto kMedium = PreparedScan::kMedium;
constexpr int kManyLandmarks = 12;

double share_in_free_space(const PreparedScan& scan, const PreparedScan& by, const Pose& by_from_scan) {
  std::atomic<std::ptrdiff_t> count = 0;
  kernels::parallel_chunks(scan.coarse_points_m.size(), 512, [&](std::size_t begin, std::size_t end) {
    count += std::ranges::count_if(
        std::span(scan.coarse_points_m).subspan(begin, end - begin),
        [&](const Vector3& point_m) { return by.seen.saw_through(by_from_scan * point_m, by.coarse_voxel_m); });
  });
  return static_cast<double>(count) / static_cast<double>(scan.coarse_points_m.size());
}

/// A hall looks the same from its other end, and upside down. Gives the half turns of a pose about the middle of both
/// scans: about z, and for a pose that is upside down about the directions that the walls face too.
std::vector<Pose> symmetric_poses_of(const PreparedScan& source, const PreparedScan& target,
                                     const Pose& target_from_source) {
  std::vector<Vector3> both_m = target.coarse_points_m;
  for (const Vector3& point_m : source.coarse_points_m) both_m.push_back(target_from_source * point_m);
  const Vector3 center_m = bounds_of(both_m).center();
  const auto turned = [&](const Vector3& axis) -> Pose {
    return Eigen::Translation3d(center_m) * Eigen::AngleAxisd(std::numbers::pi, axis) *
           Eigen::Translation3d(-center_m) * target_from_source;
  };
  if (target_from_source.linear()(2, 2) > 0) return {turned(Vector3::UnitZ())};
  std::complex<double> walls;  // At four times their angles, the normals of all four agree.
  for (const Vector3& normal : target.coarse_normals) {
    const std::complex<double> level(normal.x(), normal.y());
    walls += level * level * level * level;
  }
  const Vector3 facing(std::cos(std::arg(walls) / 4), std::sin(std::arg(walls) / 4), 0);
  return {turned(Vector3::UnitZ()), turned(facing), turned(Vector3::UnitZ().cross(facing))};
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

// People, cars and leaves move between scans, so some contradiction is normal. Landmarks or a starting pose may fix
// what the surfaces leave free.
bool PairMatch::is_plausible() const {
  if (agreement.contradiction() > 0.08) return false;
  if (landmarks >= kManyLandmarks) return agreement.overlap >= 0.08;
  if (agreement.is_clean() && agreement.support >= 0.003 && degeneracy.directions.empty()) return true;
  return agreement.overlap >= 0.15 &&
         (agreement.support >= 0.004 || (start == Start::poses && agreement.contradiction() <= 0.035));
}

bool PairMatch::is_convincing() const {
  if (agreement.contradiction() > 0.035) return false;
  if (landmarks >= kManyLandmarks) return agreement.overlap >= 0.15;
  return agreement.overlap >= 0.3 && agreement.support >= (agreement.is_clean() ? 0.005 : 0.008);
}

std::vector<PairMatch> best_matches(std::vector<PairMatch> matches) {
  std::erase_if(matches, [](const PairMatch& match) { return !match.is_plausible(); });
  if (matches.size() < 2) return matches;
  std::ranges::stable_sort(matches, std::greater(), [](const PairMatch& match) { return match.agreement.merit(); });
  const auto keep = [&](const auto& test) {
    if (std::ranges::any_of(matches, test)) std::erase_if(matches, std::not_fn(test));
  };
  // Ornament repeats as well, so landmarks count only among poses that free-space violation leaves standing.
  keep([all = matches](const PairMatch& match) {
    return std::ranges::none_of(all, [&](const PairMatch& other) {
      return 2 * other.agreement.merit() >= match.agreement.merit() &&
             match.agreement.contradiction() > 3 * other.agreement.contradiction() + 0.001;
    });
  });
  const int most_landmarks = std::ranges::max(matches, {}, &PairMatch::landmarks).landmarks;
  keep([&](const PairMatch& match) { return most_landmarks < kManyLandmarks || 3 * match.landmarks > most_landmarks; });
  // A wrong pose often has the larger overlap, so among those of like merit only free-space violation decides.
  keep([merit = matches.front().agreement.merit()](const PairMatch& match) {
    return 2 * match.agreement.merit() >= merit;
  });
  double least = INFINITY;
  for (const PairMatch& match : matches) least = std::min(least, match.agreement.contradiction());
  keep([&](const PairMatch& match) { return !is_clearly_more(match.agreement.contradiction(), least); });
  keep([&](const PairMatch& match) { return match.landmarks >= 6 && 3 * match.landmarks > 2 * most_landmarks; });
  keep([](const PairMatch& match) { return match.start == Start::poses; });
  keep([](const PairMatch& match) {
    return match.target_from_source.linear()(2, 2) > std::cos(radians(20));
  });  // Both upright.
  return matches;
}

PairMatch match_at(const PreparedScan& source, const PreparedScan& target, const Pose& pose, Start start) {
  return {pose, start, evaluate_alignment(source, target, pose), find_degeneracy(source, target, pose),
          find_correspondences(*source.index[kCoarse], *target.index[kMedium], pose, target.icp_options(kMedium))};
}

PairMatch match_near(const PreparedScan& source, const PreparedScan& target, const Pose& guess, Start start,
                     bool starts_far) {
  Alignment aligned = align_scans(source, target, guess, {.starts_far = starts_far});
  const Pose& pose = aligned.icp.target_from_source;
  return {pose, start, evaluate_alignment(source, target, pose), std::move(aligned.degeneracy), aligned.icp.system};
}

std::vector<PairMatch> PairMatcher::match(const PreparedScan& source, const PreparedScan& target) {
  const double voxel_m = target.coarse_voxel_m;
  const LandmarkPairs landmarks(source.landmarks, target.landmarks, *matcher_);
  std::vector<PairMatch> matches;
  std::vector<Pose> tried;
  const auto consider = [&](Pose guess, Start start, bool starts_far = false) {
    if (start != Start::panorama || starts_far) {
      // Many guesses end at one pose or nowhere, which the coarse level shows cheaply.
      IcpOptions coarse = starts_far ? target.far_icp_options() : target.icp_options(kCoarse);
      coarse.tolerance_m = 0.05 * voxel_m;
      const IcpResult rough = align(*source.index[kCoarse], *target.index[kCoarse], guess, coarse);
      guess = rough.target_from_source;
      const auto is_same = [&](const Pose& other) { return geometry::are_alike(guess, other, voxel_m, radians(2)); };
      if (std::ranges::any_of(tried, is_same) || evaluate_alignment(source, target, guess).contradiction() > 0.3)
        return;
    }
    PairMatch match = match_near(source, target, guess, start);
    match.landmarks = landmarks.count_agreeing(match.target_from_source);
    tried.push_back(match.target_from_source);
    const auto duplicate = std::ranges::find_if(matches, [&](const PairMatch& other) {
      return geometry::are_alike(match.target_from_source, other.target_from_source, 2 * voxel_m, radians(5));
    });
    if (duplicate == matches.end()) {
      matches.push_back(std::move(match));
    } else if (std::pair(match.is_plausible(), match.agreement.merit()) >
               std::pair(duplicate->is_plausible(), duplicate->agreement.merit())) {
      *duplicate = std::move(match);
    }
  };

  for (const Pose& guess : landmarks.guesses(seed_)) consider(guess, Start::panorama);
  std::vector<PairMatch> best = best_matches(matches);
  const bool is_sure = best.size() == 1 && best[0].is_convincing() && best[0].landmarks >= 2 * kManyLandmarks &&
                       best[0].agreement.contradiction() < 0.001;
  if (uses_features_ && !is_sure) {
    for (const Pose& guess : guess_from_features(source, target, *matcher_, seed_)) consider(guess, Start::features);
    consider(Pose(Eigen::Translation3d(source.middle_m - target.middle_m)),
             Start::features);  // They may share a frame.
    best = best_matches(matches);
  }
  if (best.size() != 1) return matches;
  // RANSAC may have found only a symmetric copy of the right pose.
  for (const Pose& symmetric : symmetric_poses_of(source, target, best[0].target_from_source))
    consider(symmetric, best[0].start, true);
  return matches;
}

}  // namespace vestige::scan
