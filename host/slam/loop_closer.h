// Joins a new keyframe to an old place (Radl 2019, section 2.3.3), unless that may be a look-alike.
#pragma once

#include "host/slam/place_recognition.h"

namespace vestige::slam {

struct Loop {
  int keyframe, earlier;
  Pose camera_from_earlier;
};

class LoopCloser {
 public:
  /// Keeps both. Without `closes_loops` it only joins pieces.
  LoopCloser(Atlas& atlas, Places& places, bool closes_loops)
      : atlas_(atlas), places_(places), closes_loops_(closes_loops) {}

  /// `around` are the keyframes that tracking knows to be near.
  void consider(int keyframe, const std::vector<int>& around);

  [[nodiscard]] const std::vector<Loop>& loops() const { return loops_; }

 private:
  /// How far tracking may have drifted along a way.
  struct Drift {
    double shift_m = INFINITY, turn_rad = INFINITY;
  };

  /// From `keyframe` to each other one, by the way through shared points that allows the least.
  [[nodiscard]] std::vector<Drift> drifts_from(int keyframe) const;
  [[nodiscard]] std::optional<Recognition> recognise_nearest(int keyframe, const Places::Filter& is_allowed) const;
  [[nodiscard]] std::optional<Recognition> choose_loop(int keyframe, std::vector<Recognition> found) const;
  void join_piece(int keyframe, const Recognition& recognition);
  void weld(int keyframe, int earlier, const Places::Filter& is_allowed);

  Atlas& atlas_;
  Places& places_;
  bool closes_loops_;
  std::vector<Loop> loops_;
  std::size_t keyframes_at_last_adjustment_ = 0;
};

}  // namespace vestige::slam
