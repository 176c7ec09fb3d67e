#include "host/scan/feature_guesses.h"

#include <algorithm>
#include <optional>

#include "kernels/agree/agree.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

constexpr std::size_t kMostGuesses = 8;
constexpr std::size_t kDraws = 400000;
constexpr std::size_t kDrawsPerTask = 20000;
constexpr double kCosineTolerance = 0.15;

struct Match {
  Vector3 source_m, source_normal, target_m, target_normal;
};

struct Hypothesis {
  Pose target_from_source;
  int inliers;
};

std::vector<Match> match_features(const PreparedScan& source, const PreparedScan& target,
                                  kernels::DescriptorMatcher& matcher) {
  std::vector<Match> matches;
  const auto add = [&](std::size_t s, std::size_t t) {
    matches.push_back(
        {source.coarse_points_m[s], source.coarse_normals[s], target.coarse_points_m[t], target.coarse_normals[t]});
  };
  const std::vector<std::int32_t> forward = matcher.match(source.features(), target.features()).index;
  const std::vector<std::int32_t> backward = matcher.match(target.features(), source.features()).index;
  for (std::size_t s = 0; s < forward.size(); ++s) add(s, forward[s]);
  for (std::size_t t = 0; t < backward.size(); ++t) add(backward[t], t);
  return matches;
}

/// Two points with normals fix a pose, where three without are needed, so far fewer draws find a right set.
std::optional<Pose> pose_from_two(const Match& a, const Match& b, double voxel_m) {
  const Vector3 source_span = b.source_m - a.source_m;
  const Vector3 target_span = b.target_m - a.target_m;
  const double length_m = source_span.norm();
  if (length_m < 5 * voxel_m || std::abs(length_m - target_span.norm()) > voxel_m) return std::nullopt;
  const Vector3 s = source_span / length_m;
  const Vector3 t = target_span.normalized();
  const double normals_cosine = a.source_normal.dot(b.source_normal);
  const Vector3 differences(s.dot(a.source_normal) - t.dot(a.target_normal),
                            s.dot(b.source_normal) - t.dot(b.target_normal),
                            normals_cosine - a.target_normal.dot(b.target_normal));
  // Two points of one plane agree with any other two, and say nothing.
  if (differences.cwiseAbs().maxCoeff() > kCosineTolerance || normals_cosine > 1 - kCosineTolerance)
    return std::nullopt;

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

kernels::OrientedMatches in_floats(const std::vector<Match>& matches, double reach_m) {
  kernels::OrientedMatches floats{.reach_m = static_cast<float>(reach_m),
                                  .least_cosine = static_cast<float>(1 - kCosineTolerance)};
  for (const Match& match : matches) {
    floats.source_m.push_back(kernels::to_float3(match.source_m));
    floats.source_normal.push_back(kernels::to_float3(match.source_normal));
    floats.target_m.push_back(kernels::to_float3(match.target_m));
    floats.target_normal.push_back(kernels::to_float3(match.target_normal));
  }
  return floats;
}

std::vector<kernels::Rigid> poses_of(const std::vector<Hypothesis>& guesses) {
  std::vector<kernels::Rigid> poses(guesses.size());
  std::ranges::transform(guesses, poses.begin(),
                         [](const Hypothesis& guess) { return kernels::to_rigid(guess.target_from_source); });
  return poses;
}

/// Fits each pose to all the matches that agree with it.
void refit(const std::vector<Match>& matches, kernels::InlierCounter& counter, std::vector<Hypothesis>& guesses) {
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
  const std::vector<Match> matches = match_features(source, target, matcher);
  const kernels::OrientedMatches floats = in_floats(matches, 2 * coarse_voxel_m);
  const auto counter = target.backend.inlier_counter();
  counter->set_matches(floats);
  std::vector<std::vector<Hypothesis>> drawn(kDraws / kDrawsPerTask);
  kernels::parallel_each(drawn.size(), [&](std::size_t task) {
    constexpr std::size_t kMostPerTask = 100;
    kernels::Random random(seed, task);
    for (std::size_t draw = 0; draw < kDrawsPerTask && drawn[task].size() < kMostPerTask; ++draw) {
      const Match& first = matches[random.below(matches.size())];
      const auto pose = pose_from_two(first, matches[random.below(matches.size())], coarse_voxel_m);
      if (pose) drawn[task].push_back({*pose, 0});
    }
  });
  std::vector<Hypothesis> guesses;
  for (const std::vector<Hypothesis>& part : drawn) guesses.insert(guesses.end(), part.begin(), part.end());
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
