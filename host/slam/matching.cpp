#include "host/slam/matching.h"

#include <span>

namespace vestige::slam {
namespace {

/// Where a landmark should be, if it can be recognised from there.
struct Expectation {
  Vector3 measured_px;
  double level, sigma_px;
};

std::optional<Expectation> expect(const StereoCamera& camera, const Landmark& landmark, const Pose& camera_from_map,
                                  const Vector3& eye_m) {
  constexpr double kLeastCosine = 0.55;
  constexpr double kBlindBorderPx = 12;
  const Vector3 seen_m = camera_from_map * landmark.position_m;
  if (!camera.is_ahead(seen_m)) return std::nullopt;
  const Vector3 at_px = camera.measure(seen_m);
  if (std::min({at_px.x(), at_px.y(), camera.width - at_px.x(), camera.height - at_px.y()}) < kBlindBorderPx)
    return std::nullopt;
  const Vector3 then_m = landmark.position_m - landmark.seen_from_m;
  const Vector3 now_m = landmark.position_m - eye_m;
  if (then_m.dot(now_m) < kLeastCosine * std::sqrt(then_m.squaredNorm() * now_m.squaredNorm())) return std::nullopt;
  const double level = landmark.level + std::log(static_cast<float>(then_m.squaredNorm() / now_m.squaredNorm())) *
                                            (0.5 / std::log(kLevelStep));
  if (level < -2 || level > kLevels + 1) return std::nullopt;
  const double sigma_px = (camera.jacobian(seen_m) * (camera_from_map.linear() * landmark.depth_sigma_m)).norm();
  return Expectation{at_px, std::clamp(level, 0.0, kLevels - 1.0), std::min(sigma_px, 10.0)};
}

/// The nearest descriptor, and the next of the same level: a corner is found at several, and is no rival to itself.
kernels::HammingMatch best_near(const Frame& frame, const Landmark& landmark, const Expectation& expected,
                                double radius_px) {
  constexpr std::size_t kAtOnce = 64;
  std::array<kernels::HammingMatch, kLevels> by_level;
  int best_level = 0;
  const auto reach_px = static_cast<float>(radius_px * kLevelScales[static_cast<int>(2 * expected.level + 1) / 2] +
                                           2 * expected.sigma_px);
  const Eigen::Vector3f at_px = expected.measured_px.cast<float>();
  const auto level = static_cast<float>(expected.level);
  // Whether a feature is near cannot be predicted, so they are listed without a branch.
  std::array<int, kAtOnce> near;
  std::size_t count = 0;
  const auto compare = [&] {
    for (const int i : std::span(near).first(std::exchange(count, 0))) {
      const int own = frame.features[i].level;
      by_level[own].merge({i, kernels::hamming_distance(*landmark.descriptor, frame.descriptors[i])});
      best_level =
          std::pair(by_level[own].bits, own) < std::pair(by_level[best_level].bits, best_level) ? own : best_level;
    }
  };
  frame.for_each_in_cells_near(at_px.x(), at_px.y(), reach_px, [&](int i) {
    const Feature& feature = frame.features[i];
    near[count] = i;
    count +=
        static_cast<int>(std::max(std::abs(feature.x_px - at_px.x()), std::abs(feature.y_px - at_px.y())) <= reach_px) &
        static_cast<int>(std::abs(static_cast<float>(feature.level) - level) <= 1.6f) &
        static_cast<int>(!(std::abs(feature.disparity_px - at_px.z()) > reach_px));
    if (count == kAtOnce) compare();
  });
  compare();
  return by_level[best_level];
}

Match match_of(int feature, const Landmark& landmark) {
  return {feature, landmark.point, landmark.position_m, landmark.depth_sigma_m};
}

}  // namespace

std::vector<Landmark> landmarks_of(const Atlas& atlas, const View& view) {
  const Pose map_from_camera = view.camera_from_map.inverse();
  std::vector<Landmark> landmarks;
  for (std::size_t i = 0; i < view.points.size(); ++i) {
    const Feature& feature = view.frame->features[i];
    const MapPoint* point = view.points[i] == kNone ? nullptr : &atlas.points[view.points[i]];
    if (point != nullptr && !point->observations.empty()) {
      landmarks.push_back({view.points[i], point->position_m, point->depth_sigma_m, map_from_camera.translation(),
                           feature.level, &view.frame->descriptors[i]});
    } else if (feature.has_depth()) {
      landmarks.push_back({kNone, map_from_camera * atlas.camera.point_m(feature.measured_px()),
                           map_from_camera.linear() * stereo_depth_sigma_m(atlas.camera, feature),
                           map_from_camera.translation(), feature.level, &view.frame->descriptors[i]});
    }
  }
  return landmarks;
}

std::vector<Landmark> landmarks_of(const Atlas& atlas, const std::vector<int>& points, const Vector3& eye_m) {
  std::vector<Vector3> centers_m(atlas.keyframes.size());
  std::ranges::transform(atlas.keyframes, centers_m.begin(), &Keyframe::center_m);
  std::vector<Landmark> landmarks;
  landmarks.reserve(points.size());
  for (const int id : points) {
    if (id == kNone || atlas.points[id].observations.empty()) continue;
    const MapPoint& point = atlas.points[id];
    const Observation& nearest = *std::ranges::min_element(point.observations, {}, [&](const Observation& one) {
      return (centers_m[one.keyframe] - eye_m).squaredNorm();
    });
    landmarks.push_back({id, point.position_m, point.depth_sigma_m, centers_m[nearest.keyframe],
                         atlas.feature(nearest).level,
                         &atlas.keyframes[nearest.keyframe].frame->descriptors[nearest.feature]});
  }
  return landmarks;
}

std::vector<Match> match_by_projection(const StereoCamera& camera, const Frame& frame,
                                       const std::vector<Landmark>& landmarks, const Pose& camera_from_map,
                                       const SearchWindow& window, std::vector<int>* expected) {
  const Vector3 eye_m = camera_from_map.inverse().translation();
  std::vector<kernels::HammingMatch> claims(frame.features.size());
  for (int i = 0; i < std::ssize(landmarks); ++i) {
    const std::optional<Expectation> expectation = expect(camera, landmarks[i], camera_from_map, eye_m);
    if (!expectation) continue;
    if (expected != nullptr && landmarks[i].point != kNone) expected->push_back(landmarks[i].point);
    const kernels::HammingMatch best = best_near(frame, landmarks[i], *expectation, window.radius_px);
    if (best.bits <= window.most_bits && best.bits < 0.85 * best.second_bits) claims[best.index].merge({i, best.bits});
  }
  std::vector<Match> matches;
  for (int i = 0; i < std::ssize(claims); ++i)
    if (claims[i].index >= 0) matches.push_back(match_of(i, landmarks[claims[i].index]));
  return matches;
}

std::vector<std::pair<int, int>> match_descriptors(const std::vector<kernels::BinaryDescriptor>& queries,
                                                   const std::vector<kernels::BinaryDescriptor>& candidates,
                                                   kernels::HammingMatcher& matcher) {
  constexpr int kMostBits = 64;
  const std::vector<kernels::HammingMatch> found = matcher.match(queries, candidates);
  std::vector<kernels::HammingMatch> claims(candidates.size());
  for (int i = 0; i < std::ssize(found); ++i) {
    if (found[i].bits <= kMostBits && found[i].bits < 0.85 * found[i].second_bits)
      claims[found[i].index].merge({i, found[i].bits});
  }
  std::vector<std::pair<int, int>> pairs;
  for (int i = 0; i < std::ssize(claims); ++i)
    if (claims[i].index >= 0) pairs.emplace_back(claims[i].index, i);
  return pairs;
}

std::vector<Match> match_by_appearance(const Frame& frame, const std::vector<Landmark>& landmarks,
                                       kernels::HammingMatcher& matcher) {
  std::vector<kernels::BinaryDescriptor> known(landmarks.size());
  std::ranges::transform(landmarks, known.begin(), [](const Landmark& landmark) { return *landmark.descriptor; });
  const std::vector<std::pair<int, int>> pairs = match_descriptors(frame.descriptors, known, matcher);
  std::vector<Match> matches(pairs.size());
  std::ranges::transform(pairs, matches.begin(),
                         [&](const auto& pair) { return match_of(pair.first, landmarks[pair.second]); });
  return matches;
}

}  // namespace vestige::slam
