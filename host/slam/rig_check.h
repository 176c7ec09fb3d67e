// Whether the rig is as its calibration says. In rectified images a point lies in the same row of both. A wrong
// calibration moves it by where it lies in the image, and a late camera by how fast it moves there.
#pragma once

#include <deque>
#include <memory>

#include "host/slam/frame.h"
#include "kernels/hamming/hamming.h"
#include "vestige/slam.h"

namespace vestige::slam {

class RigCheck {
 public:
  /// A few early frames, and then one now and then.
  static bool is_due(std::size_t frame) { return frame % (frame < 36 ? 6 : 30) == 1; }

  explicit RigCheck(const StereoCamera& camera) : camera_(camera) {}

  /// Every frame, in order. Those with `right` are measured once the next has come.
  void add(double time_s, const std::shared_ptr<const Frame>& frame, kernels::HammingMatcher& matcher);

  [[nodiscard]] RigVerdict verdict() const;

 private:
  struct Sample {
    float x, y;  // From the middle, in focal lengths.
    float row_offset_px;
    float disparity;                // In focal lengths too.
    Eigen::Vector2f flow_px_per_s;  // NaN if it is not known.
  };
  struct Timed {
    double time_s = 0;
    std::shared_ptr<const Frame> frame;
  };

  static void smooth_flow(std::vector<Sample>& samples);
  void measure(const Timed& after, kernels::HammingMatcher& matcher);

  StereoCamera camera_;
  Timed before_, last_;
  std::deque<std::vector<Sample>> by_frame_;
};

}  // namespace vestige::slam
