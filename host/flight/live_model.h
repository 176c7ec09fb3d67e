// SLAM beside control: the model of a coverage flight, as it grows.
#pragma once

#include <condition_variable>
#include <thread>

#include "host/slam/system.h"

namespace vestige::flight {

struct StereoShot {
  GreyImage left, right;
};

struct ComingShot {
  double time_s = 0;                       ///< By the team's clock.
  Pose site_from_left = Pose::Identity();  ///< As the drone believed.
  std::function<StereoShot()> read;        ///< It may take long, and throw InputError.
};

class LiveModel {
 public:
  /// With `is_in_background`, a thread of its own tracks, and `add` never waits. `distance_m` is the usual one of what
  /// the camera sees.
  LiveModel(const StereoRig& rig, const SlamOptions& options, double distance_m, bool is_in_background,
            const kernels::Backend& backend, std::uint64_t seed);

  /// In the background, one that is still waiting when the next comes is dropped.
  void add(ComingShot shot);

  /// The last that was tracked, once: its time, and map_from_camera if it has one.
  std::optional<std::pair<double, std::optional<Pose>>> take_fix();

  struct Placed {
    SlamMap model;  ///< In the site's frame. Each of SLAM's maps is placed by the drone's poses for its frames.
    std::vector<double> frame_times_s;
    std::size_t maps = 0;
    std::string trouble;  ///< Why there is no map.
  };

  /// It takes a while, and any thread may call it. With `is_last` it refines the maps.
  Placed placed(bool is_last = false);

 private:
  void track(const ComingShot& shot);
  void track_waiting_frame();
  void work(const std::stop_token& stop);

  double distance_m_;
  std::mutex slam_mutex_;  // For these.
  slam::System slam_;
  StereoFeatures waiting_;
  double waiting_s_ = 0;
  std::vector<double> times_s_;
  std::vector<Pose> believed_poses_;
  std::string fault_;

  std::mutex queue_mutex_;  // For these. It is never held for long.
  std::condition_variable_any has_shot_;
  std::optional<ComingShot> shot_;
  std::optional<std::pair<double, std::optional<Pose>>> fix_;

  std::jthread worker_;  // Last, so that it ends first.
};

}  // namespace vestige::flight
