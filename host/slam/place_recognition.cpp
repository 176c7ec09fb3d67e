#include "host/slam/place_recognition.h"

#include "host/geometry/se3.h"

namespace vestige::slam {

std::optional<Recognition> PlaceRecognizer::verify_geometry(const Frame& frame, int keyframe, const Pose& guess,
                                                            double radius_px, const Filter& is_allowed) const {
  constexpr int kLeastSupport = 30;
  constexpr double kLargestDeviation = 0.02;
  std::vector<int> near = atlas_.around(keyframe, 6);
  std::erase_if(near, [&](int other) { return !is_allowed(other); });
  std::vector<Landmark> landmarks = landmarks_of(atlas_, atlas_.points_of(near), guess.inverse().translation());
  for (const Landmark& landmark : landmarks_of(atlas_, atlas_.keyframes[keyframe]))
    if (landmark.point == kNone) landmarks.push_back(landmark);
  PoseFit fit{guess};
  for (const double reach_px : {radius_px, 3.0}) {
    fit = refine_pose(atlas_.camera, frame,
                      match_by_projection(atlas_.camera, frame, landmarks, fit.camera_from_map, {reach_px, 64}),
                      fit.camera_from_map, 2 * reach_px);
  }
  if (fit.support() < kLeastSupport || !(relative_deviation(atlas_.camera, frame, fit) < kLargestDeviation))
    return std::nullopt;
  return Recognition{keyframe, std::move(fit)};
}

std::vector<Recognition> PlaceRecognizer::recognise(const Frame& frame, const std::vector<float>& votes,
                                                    const Filter& is_allowed) {
  constexpr std::size_t kCandidates = 5;
  constexpr float kLeastVotes = 2;
  constexpr int kLeastSeeds = 12;

  std::vector<int> candidates;
  for (int i = 0; i < std::ssize(votes); ++i)
    if (votes[i] >= kLeastVotes && atlas_.keyframes[i].is_live() && is_allowed(i)) candidates.push_back(i);
  std::ranges::sort(candidates, std::greater(), [&](int i) { return std::pair(votes[i], i); });
  std::vector<Recognition> found;
  std::vector<bool> is_passed_over(votes.size());
  std::size_t tried = 0;
  for (const int candidate : candidates) {
    if (is_passed_over[candidate]) continue;
    if (++tried > kCandidates) break;
    std::vector<Match> matches =
        match_by_appearance(frame, landmarks_of(atlas_, atlas_.keyframes[candidate]), matcher_);
    // What one pose leaves over may hold a second, a period away.
    for (int iteration = 0; iteration < 2 && std::ssize(matches) >= kLeastSeeds; ++iteration) {
      const PoseFit seed = ransac_pose(atlas_.camera, frame, matches, random_);
      if (seed.support() < kLeastSeeds) break;
      std::optional<Recognition> recognition = verify_geometry(frame, candidate, seed.camera_from_map, 6, is_allowed);
      if (!recognition) break;
      std::erase_if(matches, [&](const Match& match) {
        return squared_error(atlas_.camera, frame, match, recognition->fit.camera_from_map) < 25 * kLargestSquaredError;
      });
      found.push_back(std::move(*recognition));
      // Its neighbours would say the same, and take the turn of a place that may be a rival.
      for (const int neighbour : atlas_.around(candidate, 6)) is_passed_over[neighbour] = true;
    }
  }
  std::ranges::stable_sort(found, std::greater(), [](const Recognition& one) { return one.fit.support(); });
  return found;
}

bool PlaceRecognizer::disagree(const Recognition& a, const Recognition& b) const {
  const Keyframe& keyframe = atlas_.keyframes[a.keyframe];
  const Pose between = a.fit.camera_from_map * b.fit.camera_from_map.inverse();
  return keyframe.submap == atlas_.keyframes[b.keyframe].submap &&
         (between.translation().norm() > 0.12 * keyframe.depth_m || geometry::rotation_angle(between) > radians(8));
}

}  // namespace vestige::slam
