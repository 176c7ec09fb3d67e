// Loop closure and the merging of submaps (Radl 2019, section 2.3.3), with a guard against perceptual aliasing.
#pragma once

#include "host/slam/place_recognition.h"

namespace vestige::slam {

struct Loop {
  int keyframe, earlier;
  Pose camera_from_earlier;
};

class LoopCloser {
 public:
  /// Keeps both. Without `closes_loops` it only merges submaps.
  LoopCloser(Atlas& atlas, PlaceRecognizer& recognizer, bool closes_loops)
      : atlas_(atlas), recognizer_(recognizer), closes_loops_(closes_loops) {}

  /// `around` are the keyframes that tracking knows to be near.
  void consider(int keyframe, const std::vector<float>& votes, const std::vector<int>& around);

  [[nodiscard]] const std::vector<Loop>& loops() const { return loops_; }

 private:
  /// How far tracking may have drifted along a path.
  struct Drift {
    double translation_m = INFINITY, rotation_rad = INFINITY;
  };

  /// From `keyframe` to each other one, by the path in the covisibility graph that allows the least.
  [[nodiscard]] std::vector<Drift> drifts_from(int keyframe) const;
  [[nodiscard]] std::optional<Recognition> recognise_nearest(int keyframe,
                                                             const PlaceRecognizer::Filter& is_allowed) const;
  [[nodiscard]] std::optional<Recognition> choose_loop(int keyframe, std::vector<Recognition> found) const;
  void merge_submaps(int keyframe, const Recognition& recognition);
  void fuse_map_points(int keyframe, int earlier, const PlaceRecognizer::Filter& is_allowed);

  Atlas& atlas_;
  PlaceRecognizer& recognizer_;
  bool closes_loops_;
  std::vector<Loop> loops_;
  std::optional<int> glimpse_;  ///< The last keyframe whose loop was put off.
  std::size_t keyframes_at_last_adjustment_ = 0;
};

}  // namespace vestige::slam
