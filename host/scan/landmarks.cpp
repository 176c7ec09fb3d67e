#include "host/scan/landmarks.h"

#include <algorithm>
#include <numeric>
#include <opencv2/features2d.hpp>

#include "host/geometry/se3.h"
#include "kernels/runtime/random.h"

namespace vestige::scan {

Landmarks find_landmarks(const Panorama& panorama) {
  constexpr std::size_t kMostLandmarks = 4000;
  constexpr double kLeastContrast = 0.02;
  constexpr double kSiftOffsetPx = 0.25;  // OpenCV doubles the image first, and does not take this back out.
  std::vector<cv::KeyPoint> keys;
  cv::Mat described;
  cv::SIFT::create(0, 3, kLeastContrast)
      ->detectAndCompute(cv::Mat(panorama.brightness).reshape(1, panorama.height), cv::noArray(), keys, described);
  std::vector<int> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](int i) { return keys[i].response; });
  Landmarks landmarks;
  for (const int i : order) {
    const Vector2 pixel = Vector2(keys[i].pt.x, keys[i].pt.y).array() - kSiftOffsetPx;
    const auto point_m = panorama.point_at(pixel);
    // What a full turn repeats would fail the ratio test against itself.
    const double turn_px = 2 * std::numbers::pi / panorama.pixel_rad;
    const bool is_repeat = std::abs(pixel.x() - panorama.width / 2.0) > turn_px / 2;
    if (!point_m || is_repeat || landmarks.points_m.size() == kMostLandmarks) continue;
    landmarks.points_m.push_back(*point_m);
    landmarks.pixel_m.push_back((*point_m - panorama.scanner_m).norm() * panorama.pixel_rad);
    // Roots of shares compare histograms better than the counts do.
    const auto counts = Eigen::ArrayXf::Map(described.ptr<float>(i), described.cols);
    const Eigen::ArrayXf roots = (counts / std::max(counts.sum(), 1.0f)).sqrt();
    landmarks.descriptors.values.insert(landmarks.descriptors.values.end(), roots.begin(), roots.end());
  }
  return landmarks;
}

LandmarkPairs::LandmarkPairs(const Landmarks& source, const Landmarks& target, kernels::DescriptorMatcher& matcher) {
  constexpr float kRatio = 0.85f;
  constexpr double kTolerancePx = 2;
  const kernels::DescriptorMatches matches = matcher.match(source.descriptors, target.descriptors);
  for (std::size_t i = 0; i < matches.index.size(); ++i) {
    if (!(matches.squared_distance[i] < kRatio * kRatio * matches.second_squared_distance[i])) continue;
    const Pair pair{source.points_m[i], target.points_m[matches.index[i]],
                    kTolerancePx * (source.pixel_m[i] + target.pixel_m[matches.index[i]])};
    // SIFT gives one keypoint several times, with different orientations. It has one vote.
    const auto shares_a_point = [&](const Pair& other) {
      return other.source_m == pair.source_m || other.target_m == pair.target_m;
    };
    if (std::ranges::none_of(pairs_, shares_a_point)) pairs_.push_back(pair);
  }
}

int LandmarkPairs::count_agreeing(const Pose& target_from_source) const {
  return static_cast<int>(
      std::ranges::count_if(pairs_, [&](const Pair& pair) { return pair.agrees(target_from_source); }));
}

std::optional<Pose> LandmarkPairs::best_guess(std::uint64_t seed) const {
  constexpr int kDraws = 200000;
  constexpr int kMostTriangles = 2000;
  constexpr int kFewestAgreeing = 6;
  if (std::ssize(pairs_) < kFewestAgreeing) return std::nullopt;
  const auto keep_their_distance = [](const Pair& a, const Pair& b) {
    const double length_m = (a.source_m - b.source_m).norm();
    const double tolerance_m = std::max(a.tolerance_m, b.tolerance_m);
    return length_m > 3 * tolerance_m && std::abs(length_m - (a.target_m - b.target_m).norm()) < tolerance_m;
  };
  kernels::Random random(seed);
  Pose best = Pose::Identity();
  int most = 0;
  for (int draw = 0, triangles = 0; draw < kDraws && triangles < kMostTriangles; ++draw) {
    const Pair& a = pairs_[random.below(pairs_.size())];
    const Pair& b = pairs_[random.below(pairs_.size())];
    for (int third = 0; third < 20 && keep_their_distance(a, b); ++third) {
      const Pair& c = pairs_[random.below(pairs_.size())];
      if (!keep_their_distance(a, c) || !keep_their_distance(b, c)) continue;
      const Pose pose =
          geometry::fit_pose({{a.source_m, a.target_m}, {b.source_m, b.target_m}, {c.source_m, c.target_m}});
      if (const int count = count_agreeing(pose); count > most) std::tie(best, most) = std::pair{pose, count};
      ++triangles;
      break;
    }
  }
  for (int iteration = 0; iteration < 3 && count_agreeing(best) >= kFewestAgreeing; ++iteration) {
    std::vector<std::pair<Vector3, Vector3>> agreeing_m;
    for (const Pair& pair : pairs_) {
      if (pair.agrees(best)) agreeing_m.emplace_back(pair.source_m, pair.target_m);
    }
    best = geometry::fit_pose(agreeing_m);
  }
  return count_agreeing(best) >= kFewestAgreeing ? std::optional(best) : std::nullopt;
}

std::vector<Pose> LandmarkPairs::guesses(std::uint64_t seed) const {
  constexpr std::size_t kMostLandmarkGuesses = 3;
  LandmarkPairs rest = *this;
  std::vector<Pose> poses;
  while (poses.size() < kMostLandmarkGuesses) {
    const std::optional<Pose> pose = rest.best_guess(seed);
    if (!pose) break;
    poses.push_back(*pose);
    std::erase_if(rest.pairs_, [&](Pair pair) {
      pair.tolerance_m *= 3;
      return pair.agrees(*pose);
    });
  }
  return poses;
}

}  // namespace vestige::scan
