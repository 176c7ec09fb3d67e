#include "host/slam/loop_closer.h"

#include <queue>

#include "host/geometry/se3.h"
#include "host/slam/bundle.h"
#include "host/slam/loop_correction.h"
#include "host/slam/mapper.h"

namespace vestige::slam {
namespace {

bool covers_much(const Recognition& found, const Frame& frame) {
  constexpr double kLeastShare = 0.15;
  return found.fit.support() >= kLeastShare * frame.count_with_depth();
}

}  // namespace

std::vector<LoopCloser::Drift> LoopCloser::drifts_from(int keyframe) const {
  constexpr double kTranslationShare = 0.03;
  constexpr double kRotationShare = 0.015;
  std::vector<Drift> drifts(atlas_.keyframes.size());
  drifts[keyframe] = {0.03 * atlas_.keyframes[keyframe].depth_m, radians(2)};
  std::priority_queue<std::pair<double, int>> open;
  for (open.emplace(-drifts[keyframe].translation_m, keyframe); !open.empty();) {
    const auto [key, from] = open.top();
    open.pop();
    if (-key > drifts[from].translation_m) continue;
    const Keyframe& here = atlas_.keyframes[from];
    const Pose map_from_here = here.camera_from_map.inverse();
    for (const auto& [to, shared_points] : atlas_.covisible_with(from)) {
      const Pose step = atlas_.keyframes[to].camera_from_map * map_from_here;
      const double length_m = step.translation().norm();
      const double weakness = std::max(1.0, std::sqrt(50.0 / shared_points));
      const Drift drift{drifts[from].translation_m + weakness * kTranslationShare * length_m,
                        drifts[from].rotation_rad +
                            weakness * kRotationShare * (geometry::rotation_angle(step) + length_m / here.depth_m)};
      if (!(drift.translation_m < drifts[to].translation_m)) continue;
      drifts[to] = drift;
      open.emplace(-drift.translation_m, to);
    }
  }
  return drifts;
}

/// The true place may be outvoted by its look-alikes, so it is also sought where tracking expects it. Windows favour
/// the pose that they are put at, so much of the image has to agree.
std::optional<Recognition> LoopCloser::recognise_nearest(int keyframe,
                                                         const PlaceRecognizer::Filter& is_allowed) const {
  const Keyframe& current = atlas_.keyframes[keyframe];
  const Pose map_from_camera = current.camera_from_map.inverse();
  int nearest = kNone;
  double least = 0.6;  // In radians, and in depths.
  for (const int other : atlas_.keyframes_of(current.submap)) {
    const Pose between = atlas_.keyframes[other].camera_from_map * map_from_camera;
    const double apart = geometry::rotation_angle(between) + between.translation().norm() / current.depth_m;
    if (apart >= least || !is_allowed(other)) continue;
    least = apart;
    nearest = other;
  }
  if (nearest == kNone) return std::nullopt;
  std::optional<Recognition> found =
      recognizer_.verify_geometry(*current.frame, nearest, current.camera_from_map, 15, is_allowed);
  if (!found || !covers_much(*found, *current.frame)) return std::nullopt;
  return found;
}

/// A pattern that repeats passes every test of geometry. What gives it away is a correction that no drift explains, or
/// a second one that does as well.
std::optional<Recognition> LoopCloser::choose_loop(int keyframe, std::vector<Recognition> found) const {
  constexpr double kFarLikelier = 4;
  const Keyframe& current = atlas_.keyframes[keyframe];
  const std::vector<Drift> drifts = drifts_from(keyframe);
  const auto correction_per_drift = [&](const Recognition& one) {
    const Pose correction = one.fit.camera_from_map * current.camera_from_map.inverse();
    return std::max(correction.translation().norm() / drifts[one.keyframe].translation_m,
                    geometry::rotation_angle(correction) / drifts[one.keyframe].rotation_rad);
  };
  std::erase_if(found, [&](const Recognition& one) { return !(correction_per_drift(one) <= 1); });
  if (found.empty()) return std::nullopt;
  const Recognition& smallest = *std::ranges::min_element(found, {}, correction_per_drift);
  for (const Recognition& rival : found)
    if (recognizer_.disagree(smallest, rival) &&
        correction_per_drift(rival) < kFarLikelier * correction_per_drift(smallest))
      return std::nullopt;
  return *std::ranges::find_if(found, [&](const Recognition& one) { return !recognizer_.disagree(smallest, one); });
}

/// The younger submap moves into the older one's frame.
void LoopCloser::merge_submaps(int keyframe, const Recognition& recognition) {
  int kept = atlas_.keyframes[recognition.keyframe].submap;
  int moved = atlas_.keyframes[keyframe].submap;
  Pose moved_from_kept = atlas_.keyframes[keyframe].camera_from_map.inverse() * recognition.fit.camera_from_map;
  if (moved < kept) {
    std::swap(moved, kept);
    moved_from_kept = moved_from_kept.inverse();
  }
  const std::vector<int> members = atlas_.keyframes_of(moved);
  std::vector<Pose> poses(members.size());
  for (std::size_t i = 0; i < members.size(); ++i) {
    poses[i] = atlas_.keyframes[members[i]].camera_from_map * moved_from_kept;
    atlas_.keyframes[members[i]].submap = kept;
  }
  atlas_.move_keyframes(members, poses);
}

void LoopCloser::fuse_map_points(int keyframe, int earlier, const PlaceRecognizer::Filter& is_allowed) {
  constexpr double kGrowthBetweenAdjustments = 1.5;  // So that all of them together take a few times the last.
  std::vector<int> old_side = atlas_.around(earlier, 10);
  std::erase_if(old_side, [&](int other) { return !is_allowed(other); });
  const std::vector<int> new_side = atlas_.around(keyframe, 6);
  const std::vector<int> old_points = atlas_.points_of(old_side);
  for (const int member : new_side) fuse_into_keyframe(atlas_, member, old_points, 5);
  const std::vector<int> new_points = atlas_.keyframes[keyframe].points;
  fuse_into_keyframe(atlas_, earlier, new_points, 5);
  if (static_cast<double>(atlas_.keyframes.size()) <
      kGrowthBetweenAdjustments * static_cast<double>(keyframes_at_last_adjustment_))
    return local_bundle_adjustment(atlas_, keyframe);
  global_bundle_adjustment(atlas_, atlas_.keyframes[keyframe].submap);
  keyframes_at_last_adjustment_ = atlas_.keyframes.size();
}

void LoopCloser::consider(int keyframe, const std::vector<float>& votes, const std::vector<int>& around) {
  constexpr int kPointsOfANeighbour = 5;
  const Keyframe& current = atlas_.keyframes[keyframe];
  std::vector<bool> is_near(atlas_.keyframes.size());
  is_near[keyframe] = true;
  for (const int other : around) is_near[other] = true;
  for (const auto& [other, points] : atlas_.covisible_with(keyframe))
    is_near[other] = is_near[other] || points >= kPointsOfANeighbour;
  const PlaceRecognizer::Filter is_allowed = [&, submap = current.submap](int other) {
    return !is_near[other] && (closes_loops_ || atlas_.keyframes[other].submap != submap);
  };
  const std::vector<Recognition> found = recognizer_.recognise(*current.frame, votes, is_allowed);
  const auto is_of_our_submap = [&](const Recognition& one) {
    return atlas_.keyframes[one.keyframe].submap == current.submap;
  };
  const auto foreign = std::ranges::find_if_not(found, is_of_our_submap);
  if (foreign != found.end() && !recognizer_.has_rival(*foreign, found)) {
    merge_submaps(keyframe, *foreign);
    return fuse_map_points(keyframe, foreign->keyframe, [&](int other) { return !is_near[other]; });
  }
  std::vector<Recognition> ours;
  std::ranges::copy_if(found, std::back_inserter(ours), is_of_our_submap);
  if (std::optional<Recognition> nearest = recognise_nearest(keyframe, is_allowed)) ours.push_back(std::move(*nearest));
  const std::optional<Recognition> loop = ours.empty() ? std::nullopt : choose_loop(keyframe, std::move(ours));
  if (!loop) return;
  // The first glimpse of a known place is from the side, and gives a poor pose. The next keyframe mostly sees more.
  constexpr int kKeyframesToConfirm = 10;
  if (!covers_much(*loop, *current.frame) && (!glimpse_ || keyframe - *glimpse_ > kKeyframesToConfirm)) {
    glimpse_ = keyframe;
    return;
  }
  loops_.push_back({keyframe, loop->keyframe,
                    loop->fit.camera_from_map * atlas_.keyframes[loop->keyframe].camera_from_map.inverse()});
  correct_loop(atlas_, keyframe, loop->keyframe, loops_.back().camera_from_earlier);
  fuse_map_points(keyframe, loop->keyframe, is_allowed);
}

}  // namespace vestige::slam
