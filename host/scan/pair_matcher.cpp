#include "host/scan/pair_matcher.h"

#include <algorithm>
#include <complex>

#include "host/scan/downsample.h"
#include "host/scan/feature_guesses.h"
#include "host/scan/plan_guesses.h"
#include "host/scan/pose_choice.h"

namespace vestige::scan {
namespace {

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

/// Refines guesses for one pair, and keeps each pose once.
class Trials {
 public:
  Trials(const PreparedScan& source, const PreparedScan& target, kernels::DescriptorMatcher& matcher,
         std::vector<PairMatch>& matches)
      : landmarks(source.landmarks, target.landmarks, matcher), source_(source), target_(target), matches_(matches) {}

  void consider(Pose guess, Start start, bool starts_far = false) {
    const double voxel_m = target_.coarse_voxel_m;
    if (start == Start::panorama && !starts_far) {
      keep(match_near(source_, target_, guess, start, {.texture_reach_m = target_.far_icp_options().max_distance_m}));
      return;
    }
    // Many guesses end at one pose or nowhere, which a few of the coarse points show cheaply.
    IcpOptions coarse = starts_far ? target_.far_icp_options() : target_.icp_options(PreparedScan::kCoarse);
    coarse.tolerance_m = 0.05 * voxel_m;
    coarse.max_iterations = 12;
    guess = align(*source_.sample, *target_.index[PreparedScan::kCoarse], guess, coarse).target_from_source;
    const auto is_same = [&](const Pose& other) { return geometry::are_alike(guess, other, voxel_m, radians(2)); };
    if (std::ranges::any_of(tried_, is_same) || std::ranges::any_of(matches_, is_same, &PairMatch::target_from_source))
      return;
    tried_.push_back(guess);
    const Agreement rough = evaluate_alignment(source_, target_, guess);
    if (rough.contradiction() <= 0.3 && rough.overlap >= 0.05) keep(match_near(source_, target_, guess, start));
  }

  /// RANSAC may have found only a symmetric copy of the right pose.
  void consider_symmetries() {
    const std::vector<PairMatch> best = best_matches(matches_);
    if (best.size() != 1) return;
    for (const Pose& symmetric : symmetric_poses_of(source_, target_, best[0].target_from_source))
      consider(symmetric, best[0].start, true);
  }

  /// Along a tunnel, each way round. Many poses there are the same but for the free motions.
  void consider_textures() {
    if (source_.fine_brightness.empty() || target_.fine_brightness.empty() || is_settled(best_matches(matches_)))
      return;
    std::vector<PairMatch> slid;
    for (const PairMatch& match : std::vector(matches_)) {
      const std::vector<DegenerateDirection>& free = match.degeneracy.directions;
      const auto is_same_way = [&](const PairMatch& other) {
        return geometry::angle_between(match.target_from_source, other.target_from_source) < radians(10);
      };
      if (free.empty() || free.size() > 2 || match.brightness_sigma_m || !match.agreement.is_clean() ||
          std::ranges::any_of(slid, is_same_way))
        continue;
      slid.push_back(match_near(source_, target_, match.target_from_source, match.start,
                                {.texture_reach_m = 3 * (source_.spread_m + target_.spread_m)}));
      if (slid.back().brightness_sigma_m) keep(slid.back());
    }
  }

  void keep(PairMatch match) {
    match = weighed(source_, target_, std::move(match));
    match.landmarks = landmarks.count_agreeing(match.target_from_source);
    const auto duplicate = std::ranges::find_if(matches_, [&](const PairMatch& other) {
      return geometry::are_alike(match.target_from_source, other.target_from_source, 2 * target_.coarse_voxel_m,
                                 radians(5));
    });
    const auto worth = [](const PairMatch& one) { return std::pair(one.is_plausible(), one.agreement.merit()); };
    if (duplicate == matches_.end()) {
      matches_.push_back(std::move(match));
    } else if (worth(match) > worth(*duplicate)) {
      *duplicate = std::move(match);
    }
  }

  LandmarkPairs landmarks;

 private:
  const PreparedScan& source_;
  const PreparedScan& target_;
  std::vector<PairMatch>& matches_;
  std::vector<Pose> tried_;
};

}  // namespace

void PairMatcher::match_quickly(const PreparedScan& source, const PreparedScan& target,
                                std::vector<PairMatch>& matches) {
  constexpr std::size_t kPlanGuessesAtOnce = 10;
  constexpr double kWeakestRival = 0.06;
  Trials trials(source, target, *matcher_, matches);
  for (const Pose& guess : trials.landmarks.guesses(seed_)) trials.consider(guess, Start::panorama);
  const std::vector<PairMatch> best = best_matches(matches);
  const bool is_sure = is_settled(best) && best[0].is_convincing() && best[0].landmarks >= 2 * kManyLandmarks &&
                       best[0].agreement.contradiction() < 0.001;
  if (is_sure || !uses_features_) {
    trials.consider_symmetries();
    return;
  }
  const std::vector<PlanMatch> guesses = guess_from_plans(source, target, 3, 400);
  for (std::size_t i = 0; i < std::min(guesses.size(), 3 * kPlanGuessesAtOnce) &&
                          guesses[i].correlation >= kWeakestRival * guesses[0].correlation;
       ++i) {
    // A cloister has more bays and sides than that, and a blemish may mean that the right one is still to come.
    if (i > 0 && i % kPlanGuessesAtOnce == 0) {
      const std::vector<PairMatch> so_far = best_matches(matches);
      if (so_far.empty() || !so_far[0].has_twin || is_spotless(so_far[0])) break;
    }
    trials.consider(guesses[i].target_from_source, Start::features);
  }
  trials.consider_textures();
}

void PairMatcher::match_by_features(const PreparedScan& source, const PreparedScan& target,
                                    std::vector<PairMatch>& matches) {
  if (!uses_features_) return;
  Trials trials(source, target, *matcher_, matches);
  for (const Pose& guess : guess_from_features(source, target, *matcher_, seed_))
    trials.consider(guess, Start::features);
  trials.consider(Pose(Eigen::Translation3d(source.middle_m - target.middle_m)),
                  Start::features);  // They may share a frame.
  trials.consider_symmetries();
  trials.consider_textures();
}

void PairMatcher::match_from(const PreparedScan& source, const PreparedScan& target, const std::vector<Pose>& guesses,
                             std::vector<PairMatch>& matches) {
  Trials trials(source, target, *matcher_, matches);
  for (const Pose& guess : guesses) {
    for (const bool starts_far : {false, true}) {
      const PairMatch match =
          match_near(source, target, guess, Start::hint,
                     {.starts_far = starts_far, .texture_reach_m = target.far_icp_options().max_distance_m});
      trials.keep(match);
      if (match.is_convincing()) break;
    }
  }
}

}  // namespace vestige::scan
