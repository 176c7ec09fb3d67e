// Tracks while another thread maps, in a copy of the part of the map about the camera.
#pragma once

#include "host/slam/tracker.h"

namespace vestige::slam {

class InterimTracker {
 public:
  struct Step {
    Pose camera_from_map;
    Pose camera_from_keyframe;  ///< From the newest before it, which is this tracker's own if it has made any.
    int support;
    bool is_keyframe;
  };

  /// `keyframe` is new in `atlas`, and not mapped yet. It keeps only `matcher`.
  InterimTracker(const Atlas& atlas, int keyframe, double time_s, const Tracker& tracker,
                 kernels::HammingMatcher& matcher, std::uint64_t seed);

  /// Nothing if it is lost.
  std::optional<Step> track(double time_s, const std::shared_ptr<const Frame>& frame);

  [[nodiscard]] const Velocity& velocity() const { return tracker_.velocity(); }

 private:
  void go_on_from_newest(double time_s);

  Atlas atlas_;
  kernels::Random random_;
  PlaceRecognizer recognizer_;  // It knows no place.
  Tracker tracker_;
};

}  // namespace vestige::slam
