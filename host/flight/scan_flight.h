// One drone flies a planner's passes while SLAM maps what its stereo camera sees.
#pragma once

#include "host/flight/fly.h"
#include "host/flight/live_model.h"
#include "host/plan/coverage/scan_planner.h"

namespace vestige::flight {

struct StereoCamera {
  StereoRig rig;
  std::function<std::optional<ComingShot>(const Flyer& flyer)> take;  ///< The newest pair, once.
  Pose body_from_left = Pose::Identity();

  /// The drone takes off, flies to the planner's start and comes back, and each pass is chosen while it flies the one
  /// before. Otherwise it hovers at that start, choosing takes no time, and it ends in a hold.
  bool is_whole_flight = false;
};

struct ScanLog : FlightLog {
  SlamMap model;                      ///< As LiveModel places it.
  std::vector<double> frame_times_s;  ///< Of those that SLAM was given.
  std::size_t maps = 0;
  std::vector<CoverageStep> steps;
  plan::Path trajectory_m;  ///< As the drone believed, at each control step of the passes.
  std::vector<double> yaws_rad;
  double scanning_s = 0;  ///< From the first pass to the end of the last.
  bool ran_out_of_time = false;
};

/// Of its time limit, and of what SLAM lost.
std::vector<std::string> warnings_of(const ScanLog& log);

ScanLog fly_scan(const FlightSetup& flight, const plan::ScanSetup& setup, const plan::ScanStart& start, Team& team,
                 const StereoCamera& camera, const kernels::Backend& backend, std::uint64_t seed);

}  // namespace vestige::flight
