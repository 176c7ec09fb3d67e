#include "host/slam/interim_tracker.h"

#include <unordered_map>

#include "host/slam/mapper.h"

namespace vestige::slam {
namespace {

/// Those keyframes in their order, with their points.
Atlas excerpt_of(const Atlas& atlas, const std::vector<int>& keyframes) {
  Atlas part(atlas.camera);
  std::unordered_map<int, int> new_ids;
  for (const int id : keyframes) {
    const int own = static_cast<int>(part.keyframes.size());
    Keyframe& keyframe = part.keyframes.emplace_back(atlas.keyframes[id]);
    keyframe.submap = 0;
    for (int feature = 0; feature < std::ssize(keyframe.points); ++feature) {
      int& point = keyframe.points[feature];
      if (point == kNone) continue;
      const auto [entry, is_new] = new_ids.try_emplace(point, part.points.size());
      if (is_new) part.points.push_back({atlas.points[point].position_m, atlas.points[point].depth_sigma_m});
      part.points[point = entry->second].observations.push_back({own, feature});
    }
  }
  return part;
}

std::vector<int> with_last(std::vector<int> keyframes, int last) {
  keyframes.push_back(last);
  return keyframes;
}

}  // namespace

InterimTracker::InterimTracker(const Atlas& atlas, int keyframe, double time_s, const Tracker& tracker,
                               kernels::HammingMatcher& matcher, std::uint64_t seed)
    : atlas_(excerpt_of(atlas, with_last(tracker.local_keyframes(), keyframe))),
      random_(seed),
      recognizer_(atlas_, matcher, random_),
      tracker_(atlas_, recognizer_, matcher, random_) {
  go_on_from_newest(time_s);
  tracker_.set_velocity(tracker.velocity());
}

void InterimTracker::go_on_from_newest(double time_s) {
  const int newest = static_cast<int>(atlas_.keyframes.size()) - 1;
  add_stereo_points(atlas_, newest);
  tracker_.go_on_from(newest, time_s);
}

std::optional<InterimTracker::Step> InterimTracker::track(double time_s, const std::shared_ptr<const Frame>& frame) {
  const std::optional<Tracked> tracked = tracker_.track(time_s, frame);
  if (!tracked) return std::nullopt;
  const Pose& pose = tracked->view.camera_from_map;
  Step step{pose, pose * atlas_.keyframes.back().camera_from_map.inverse(), tracked->support, tracked->wants_keyframe};
  if (!step.is_keyframe) return step;
  atlas_.add_keyframe(tracked->view, 0, 0);
  go_on_from_newest(time_s);
  return step;
}

}  // namespace vestige::slam
