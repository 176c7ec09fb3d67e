// The parts of stereo SLAM in their order. The public StereoSlam is this, with its back end chosen.
#pragma once

#include "host/slam/features.h"
#include "host/slam/loop_closer.h"
#include "host/slam/tracker.h"
#include "kernels/backends/backend.h"
#include "vestige/slam.h"

namespace vestige::slam {

class System {
 public:
  System(const StereoRig& rig, const SlamOptions& options, const kernels::Backend& backend, std::uint64_t seed);
  System(const System&) = delete;
  System& operator=(const System&) = delete;

  [[nodiscard]] StereoFeatures describe(const GreyImage& left, const GreyImage& right) const;
  SlamFix track(double time_s, const StereoFeatures& frame);
  void refine();
  [[nodiscard]] std::vector<SlamMap> maps() const;
  [[nodiscard]] const std::string& trouble() const { return trouble_; }

 private:
  /// It moves with its keyframe.
  struct TrackedFrame {
    std::size_t number;
    double time_s;
    int keyframe;
    Pose camera_from_keyframe;
  };

  bool can_start_from(const Frame& frame);
  int add_keyframe(const View& view, int submap, double time_s);
  [[nodiscard]] Pose unrectified(const Pose& camera_from_map) const;
  [[nodiscard]] SlamMap map_of(int submap) const;

  Rectifier rectifier_;
  int features_;
  FeatureFinder finder_;
  std::unique_ptr<kernels::HammingMatcher> matcher_;
  kernels::Random random_;
  Atlas atlas_;
  PlaceRecognizer recognizer_;
  Tracker tracker_;
  LoopCloser loop_closer_;
  std::vector<TrackedFrame> trajectory_;
  std::size_t frames_ = 0;
  double time_s_ = -INFINITY;
  std::string trouble_ = "no picture has enough texture to follow; they may be black, blank or blurred";
};

/// Throws InputError.
void check_options(const SlamOptions& options);

/// The largest, which has the most frames, first.
std::vector<SlamMap> by_size(std::vector<SlamMap> maps);

}  // namespace vestige::slam
