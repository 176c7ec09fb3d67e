// The parts of stereo SLAM in their order. The public StereoSlam is this, with its back end chosen.
#pragma once

#include <future>

#include "host/slam/features.h"
#include "host/slam/interim_tracker.h"
#include "host/slam/loop_closer.h"
#include "host/slam/rig_check.h"
#include "host/slam/tracker.h"
#include "kernels/backends/backend.h"
#include "vestige/slam.h"

namespace vestige::slam {

class System {
 public:
  System(const StereoRig& rig, const SlamOptions& options, const kernels::Backend& backend, std::uint64_t seed);
  System(const System&) = delete;
  System& operator=(const System&) = delete;

  [[nodiscard]] StereoFeatures describe(const GreyImage& left, const GreyImage& right, bool checks_rig = false) const;

  /// Whether the keyframe that is being mapped in the background is done.
  [[nodiscard]] bool has_map_update() const;

  /// With `takes_map_update` it first waits for that. All else is deterministic, so the same choices give the same
  /// result.
  SlamFix track(double time_s, const StereoFeatures& frame, bool takes_map_update);
  SlamFix track(double time_s, const StereoFeatures& frame) { return track(time_s, frame, has_map_update()); }

  /// Waits until every keyframe is mapped. `maps` needs that.
  void settle();

  void refine();
  [[nodiscard]] std::vector<SlamMap> maps() const;
  [[nodiscard]] RigVerdict rig_verdict() const { return rig_check_.verdict(); }

  /// A camera that is late can make a moving pair look swapped for a while. With more than 1, call the second at the
  /// end.
  int frames_to_judge_swap = 1;
  void refuse_if_swapped() const;

  /// Called on the thread that maps, after each keyframe. Its argument gives the first map's points.
  std::function<void(const std::function<Cloud()>& points)> on_mapped;

  [[nodiscard]] const std::string& trouble() const { return trouble_; }

 private:
  /// It moves with its keyframe.
  struct TrackedFrame {
    std::size_t number;
    double time_s;
    int keyframe;
    Pose camera_from_keyframe;
  };

  /// A frame that the interim tracker has placed.
  struct InterimFrame {
    TrackedFrame entry;
    StereoFeatures features;
  };

  bool can_start_from(const Frame& frame);
  int add_keyframe(const View& view, int submap, const TrackedFrame& entry);
  void map(int keyframe, const std::vector<int>& around);
  void take_map_update();
  std::optional<SlamFix> track_in_interim(TrackedFrame entry, const StereoFeatures& frame);
  [[nodiscard]] Cloud first_points() const;
  [[nodiscard]] Pose unrectified(const Pose& camera_from_map) const;
  [[nodiscard]] SlamMap map_of(int submap) const;

  Rectifier rectifier_;
  int features_;
  FeatureFinder finder_, right_finder_;
  std::unique_ptr<kernels::HammingMatcher> matcher_, own_matcher_;  // The second is never the mapping thread's.
  kernels::Random random_;
  Atlas atlas_;
  PlaceRecognizer recognizer_;
  Tracker tracker_;
  LoopCloser loop_closer_;
  std::deque<TrackedFrame> trajectory_;  // It grows for hours, and a vector would leave its old room behind.
  std::size_t frames_ = 0;
  int swapped_frames_ = 0;
  double time_s_ = -INFINITY;
  std::string trouble_ = "no picture has enough texture to follow; they may be black, blank or blurred";
  RigCheck rig_check_;

  // While `mapping_` runs, the atlas and all that uses it are that thread's.
  bool maps_in_background_;
  std::optional<InterimTracker> interim_;
  std::deque<InterimFrame> waiting_keyframes_;
  std::optional<InterimFrame> last_in_interim_;  // Unless that was a keyframe.
  int mapped_keyframe_ = kNone;
  double mapped_s_ = 0;
  bool is_in_first_map_ = true;
  std::future<void> mapping_;  // Last, so that it ends first.
};

/// Throws InputError.
void check_options(const SlamOptions& options);

/// The largest, which has the most frames, first.
std::vector<SlamMap> by_size(std::vector<SlamMap> maps);

}  // namespace vestige::slam
