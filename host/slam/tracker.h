// Each frame's pose in the map (Radl 2019, section 2.3.1).
#pragma once

#include "host/slam/place_recognition.h"

namespace vestige::slam {

struct Tracked {
  View view;
  int reference;  ///< The keyframe that shares most with it.
  int support;
  bool wants_keyframe;
};

struct Velocity {
  Pose step = Pose::Identity();
  double step_s = 0;  ///< 0 if it is not known.
};

class Tracker {
 public:
  /// Keeps all four.
  Tracker(Atlas& atlas, PlaceRecognizer& recognizer, kernels::HammingMatcher& matcher, kernels::Random& random)
      : atlas_(atlas), recognizer_(recognizer), matcher_(matcher), random_(random) {}

  /// From the frame before, or else from any known place. Nothing if it is lost.
  std::optional<Tracked> track(double time_s, const std::shared_ptr<const Frame>& frame);

  /// Goes on from the frame of that time, which has become a keyframe, wherever mapping has put it.
  void go_on_from(int keyframe, double time_s);

  /// Goes on from a frame that another tracker has placed.
  void go_on_from(const View& view, int reference, double time_s);

  /// From a pose that is right to a few pixels.
  std::optional<Tracked> match_local_map(const std::shared_ptr<const Frame>& frame, const Pose& guess, int reference);

  [[nodiscard]] const Velocity& velocity() const { return velocity_; }
  void set_velocity(const Velocity& velocity) { velocity_ = velocity; }

  /// After the map has moved.
  void follow_map();

  /// Those whose points the last frame was matched with.
  [[nodiscard]] const std::vector<int>& local_keyframes() const { return local_keyframes_; }

 private:
  struct Last {
    View view;
    double time_s;
    int reference;
    Pose camera_from_reference;
  };

  [[nodiscard]] Pose predict(double time_s) const;
  std::optional<Pose> track_last_frame(double time_s, const Frame& frame);
  std::optional<Recognition> relocalise(const Frame& frame);
  void gather_local_map(int reference);
  [[nodiscard]] bool wants_keyframe(const Tracked& tracked) const;

  Atlas& atlas_;
  PlaceRecognizer& recognizer_;
  kernels::HammingMatcher& matcher_;
  kernels::Random& random_;
  std::optional<Last> last_;
  bool was_lost_ = false;
  Velocity velocity_;
  int best_support_ = 0;  // Since the last keyframe.
  int local_reference_ = kNone;
  std::vector<int> local_keyframes_, local_points_;
};

}  // namespace vestige::slam
