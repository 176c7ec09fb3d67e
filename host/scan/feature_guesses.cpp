#include "host/scan/feature_guesses.h"

#include <algorithm>
#include <optional>

#include "kernels/agree/agree.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {
namespace {

constexpr std::size_t kMostGuesses = 8;
constexpr float kCosineTolerance = 0.15f;

struct Match {
  const Vector3 &source_m, &source_normal, &target_m, &target_normal;
};

struct Hypothesis {
  Pose target_from_source;
  int inliers;
};

/// Numbered as in kernels::MatchedClouds.
struct Matches {
  const PreparedScan &source, &target;
  kernels::DescriptorMatches forward, backward;

  Match operator[](std::size_t i) const {
    const std::size_t sources = forward.index.size();
    const std::size_t s = i < sources ? i : backward.index[i - sources],
                      t = i < sources ? forward.index[i] : i - sources;
    return {source.coarse_points_m[s], source.coarse_normals[s], target.coarse_points_m[t], target.coarse_normals[t]};
  }
};

/// Two points with normals fix a pose, where three without are needed, so far fewer draws find a right set.
std::optional<Pose> pose_from_two(const Match& a, const Match& b) {
  const Vector3 s = (b.source_m - a.source_m).normalized();
  const Vector3 t = (b.target_m - a.target_m).normalized();
  // Line the spans up, then turn about them so that both normals agree as well as they can.
  const Eigen::Quaterniond line_up =
      Eigen::Quaterniond(1 + s.dot(t), s.cross(t).x(), s.cross(t).y(), s.cross(t).z()).normalized();
  if (1 + s.dot(t) < 1e-9) return std::nullopt;
  double sine = 0;
  double cosine = 0;
  for (const Match* match : {&a, &b}) {
    const Vector3 normal = line_up * match->source_normal;
    sine += t.dot(normal.cross(match->target_normal));
    cosine += normal.dot(match->target_normal) - normal.dot(t) * match->target_normal.dot(t);
  }
  Pose pose(Eigen::AngleAxisd(std::atan2(sine, cosine), t) * line_up);
  pose.translation() = (a.target_m + b.target_m - pose.linear() * (a.source_m + b.source_m)) / 2;
  return pose;
}

std::vector<kernels::Rigid> poses_of(const std::vector<Hypothesis>& guesses) {
  std::vector<kernels::Rigid> poses(guesses.size());
  std::ranges::transform(guesses, poses.begin(),
                         [](const Hypothesis& guess) { return kernels::to_rigid(guess.target_from_source); });
  return poses;
}

/// Fits each pose to all the matches that agree with it.
void refit(const Matches& matches, kernels::InlierCounter& counter, std::vector<Hypothesis>& guesses) {
  const std::vector<std::vector<std::int32_t>> agreeing = counter.list(poses_of(guesses));
  kernels::parallel_each(guesses.size(), [&](std::size_t guess) {
    std::vector<std::pair<Vector3, Vector3>> pairs_m;
    pairs_m.reserve(agreeing[guess].size());
    for (const std::int32_t i : agreeing[guess]) pairs_m.emplace_back(matches[i].source_m, matches[i].target_m);
    if (pairs_m.size() >= 4) guesses[guess] = {geometry::fit_pose(pairs_m), static_cast<int>(pairs_m.size())};
  });
}

/// Keeps the best supported guess of each cluster, and `count` at most.
void keep_distinct(std::vector<Hypothesis>& guesses, std::size_t count, double voxel_m) {
  std::ranges::stable_sort(guesses, std::greater(), &Hypothesis::inliers);
  std::vector<Hypothesis> distinct;
  for (const Hypothesis& guess : guesses) {
    const auto same = [&](const Hypothesis& kept) {
      return geometry::are_alike(kept.target_from_source, guess.target_from_source, 3 * voxel_m, radians(12));
    };
    if (distinct.size() < count && std::ranges::none_of(distinct, same)) distinct.push_back(guess);
  }
  guesses = std::move(distinct);
}

}  // namespace

std::vector<Pose> guess_from_features(const PreparedScan& source, const PreparedScan& target,
                                      kernels::DescriptorMatcher& matcher, std::uint64_t seed) {
  constexpr std::size_t kRefitted = 60;
  constexpr int kWeakestRival = 6;  // A guess with under a sixth of the best one's support is not worth ICP.
  const double coarse_voxel_m = target.coarse_voxel_m;
  const auto voxel_m = static_cast<float>(coarse_voxel_m);
  const Matches matches{source, target, matcher.match(source.features(), target.features()),
                        matcher.match(target.features(), source.features())};
  const auto counter = target.backend.inlier_counter();
  counter->set_matches({*source.index[PreparedScan::kCoarse], *target.index[PreparedScan::kCoarse], matches.forward,
                        matches.backward, 2 * voxel_m, kCosineTolerance});
  std::vector<Hypothesis> guesses;
  for (const auto& [a, b] : counter->draw({.seed = seed,
                            .streams = 20,
                            .draws = 20000,
                            .most = 100,
                            .least_length_m = 5 * voxel_m,
                            .length_tolerance_m = voxel_m})) {
    if (const auto pose = pose_from_two(matches[a], matches[b])) guesses.push_back({*pose, 0});
  }
  const std::vector<std::int32_t> counts = counter->count(poses_of(guesses));
  for (std::size_t i = 0; i < guesses.size(); ++i) guesses[i].inliers = counts[i];
  keep_distinct(guesses, kRefitted, coarse_voxel_m);
  for (int iteration = 0; iteration < 3; ++iteration) refit(matches, *counter, guesses);
  keep_distinct(guesses, kMostGuesses, coarse_voxel_m);
  std::vector<Pose> poses;
  for (const Hypothesis& guess : guesses) {
    if (guess.inliers * kWeakestRival >= guesses.front().inliers) poses.push_back(guess.target_from_source);
  }
  return poses;
}

}  // namespace vestige::scan
