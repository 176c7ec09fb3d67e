#include "host/slam/tracker.h"

#include "host/geometry/se3.h"

namespace vestige::slam {

/// At constant velocity, but not across a gap of more than a few frames.
Pose Tracker::predict(double time_s) const {
  const Last& last = last_.value();
  const double steps = (time_s - last.time_s) / velocity_.step_s;
  if (!(steps < 6)) return last.view.camera_from_map;
  return geometry::retract(last.view.camera_from_map, geometry::twist_of(velocity_.step) * steps);
}

std::optional<Pose> Tracker::track_last_frame(double time_s, const Frame& frame) {
  constexpr int kLeastGuided = 30;  // Windows find something by chance, too.
  constexpr int kLeastSearched = 12;
  const StereoCamera& camera = atlas_.camera;
  const std::vector<Landmark> landmarks = landmarks_of(atlas_, last_.value().view);
  const Pose predicted = predict(time_s);
  const PoseFit guided =
      refine_pose(camera, frame, match_by_projection(camera, frame, landmarks, predicted, {12, 72}), predicted, 24);
  const bool is_guided = guided.support() >= kLeastGuided;
  if (is_guided && 5 * guided.inliers.size() > landmarks.size()) return guided.camera_from_map;
  // After a loss the camera may be anywhere, and only relocalisation asks about perceptual aliasing.
  const PoseFit searched =
      was_lost_ ? PoseFit{} : ransac_pose(camera, frame, match_by_appearance(frame, landmarks, matcher_), random_);
  if (searched.support() >= kLeastSearched) {
    const PoseFit widened =
        refine_pose(camera, frame, match_by_projection(camera, frame, landmarks, searched.camera_from_map, {6, 72}),
                    searched.camera_from_map, 12);
    if (!is_guided || widened.support() > 1.3 * guided.support()) return widened.camera_from_map;
  }
  return is_guided && !was_lost_ ? std::optional(guided.camera_from_map) : std::nullopt;
}

/// The oldest submap comes first. Where two places look alike, the camera stays lost.
std::optional<Recognition> Tracker::relocalise(const Frame& frame) {
  std::vector<Recognition> found = recognizer_.recognise(frame, [](int /*keyframe*/) { return true; });
  std::ranges::stable_sort(found, {}, [&](const Recognition& one) { return atlas_.keyframes[one.keyframe].submap; });
  for (const Recognition& one : found)
    if (!recognizer_.has_rival(one, found)) return one;
  return std::nullopt;
}

void Tracker::gather_local_map(int reference) {
  constexpr std::size_t kNeighbours = 14;
  constexpr std::size_t kMostKeyframes = 24;
  if (std::exchange(local_reference_, reference) == reference) return;
  local_keyframes_ = atlas_.around(reference, kNeighbours);
  for (std::size_t i = local_keyframes_.size() - 1; i > 0 && local_keyframes_.size() < kMostKeyframes; --i) {
    for (const int other : atlas_.around(local_keyframes_[i], 3))
      if (std::ranges::count(local_keyframes_, other) == 0) local_keyframes_.push_back(other);
  }
  local_points_ = atlas_.points_of(local_keyframes_);
}

std::optional<Tracked> Tracker::match_local_map(const std::shared_ptr<const Frame>& frame, const Pose& guess,
                                                int reference) {
  constexpr int kLeastSupport = 20;
  constexpr double kLargestDeviation = 0.06;
  gather_local_map(reference);
  std::vector<int> expected;
  const std::vector<Match> matches =
      match_by_projection(atlas_.camera, *frame, landmarks_of(atlas_, local_points_, guess.inverse().translation()),
                          guess, {3.5, 72}, &expected);
  const PoseFit fit = refine_pose(atlas_.camera, *frame, matches, guess, 6);
  if (fit.support() < kLeastSupport || !(relative_deviation(atlas_.camera, *frame, fit) < kLargestDeviation))
    return std::nullopt;
  View view{frame, fit.camera_from_map, std::vector(frame->features.size(), kNone)};
  for (const int point : expected) ++atlas_.points[point].expected;
  for (const Match& match : fit.inliers) ++atlas_.points[view.points[match.feature] = match.point].found;
  const int nearest = atlas_.observers_of(view.points).front().keyframe;
  return Tracked{std::move(view), nearest, fit.support(), false};
}

/// When no keyframe has seen the scene from about here, or the map explains too little of the image.
bool Tracker::wants_keyframe(const Tracked& tracked) const {
  constexpr double kNewTranslationShare = 0.15;
  constexpr double kNewRotationRad = radians(12);
  const Pose map_from_camera = tracked.view.camera_from_map.inverse();
  double novelty = INFINITY;
  for (const int id : local_keyframes_) {
    const Keyframe& keyframe = atlas_.keyframes[id];
    const Pose between = keyframe.camera_from_map * map_from_camera;
    novelty = std::min(novelty, std::max(between.translation().norm() / (kNewTranslationShare * keyframe.depth_m),
                                         geometry::rotation_angle(between) / kNewRotationRad));
  }
  return novelty > 1 || tracked.support < 0.55 * best_support_ ||
         (novelty > 0.3 && tracked.support < 0.3 * tracked.view.frame->count_with_depth());
}

std::optional<Tracked> Tracker::track(double time_s, const std::shared_ptr<const Frame>& frame) {
  std::optional<Tracked> tracked;
  if (const std::optional<Pose> guess = last_ ? track_last_frame(time_s, *frame) : std::nullopt)
    tracked = match_local_map(frame, *guess, last_.value().reference);
  if (tracked && last_) {
    velocity_.step = tracked->view.camera_from_map * last_->view.camera_from_map.inverse();
    velocity_.step_s = time_s - last_->time_s;
  } else if (const std::optional<Recognition> place = relocalise(*frame)) {
    tracked = match_local_map(frame, place->fit.camera_from_map, place->keyframe);
    velocity_.step_s = best_support_ = 0;
  }
  was_lost_ = !tracked;
  if (!tracked) return std::nullopt;
  best_support_ = std::max(best_support_, tracked->support);
  tracked->wants_keyframe = wants_keyframe(*tracked);
  last_ = {tracked->view, time_s, tracked->reference,
           tracked->view.camera_from_map * atlas_.keyframes[tracked->reference].camera_from_map.inverse()};
  return tracked;
}

void Tracker::go_on_from(int keyframe, double time_s) {
  if (std::exchange(was_lost_, false)) velocity_.step_s = 0;
  last_ = {atlas_.keyframes[keyframe], time_s, keyframe, Pose::Identity()};
  best_support_ = 0;
  local_reference_ = kNone;
}

void Tracker::go_on_from(const View& view, int reference, double time_s) {
  last_ = {view, time_s, reference, view.camera_from_map * atlas_.camera_from_map(reference).inverse()};
}

void Tracker::follow_map() {
  if (last_) last_->view.camera_from_map = last_->camera_from_reference * atlas_.camera_from_map(last_->reference);
}

}  // namespace vestige::slam
