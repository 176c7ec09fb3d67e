// One drone flies a planner's passes while SLAM maps what its stereo camera sees.
#pragma once

#include "host/flight/crew.h"
#include "host/plan/coverage/scan_planner.h"

namespace vestige::flight {

struct StereoShot {
  GreyImage left, right;
};

/// The newest pair of the camera drone, once.
using StereoSource = std::function<std::optional<StereoShot>()>;

struct ScanLog {
  /// In the site's frame. Each of SLAM's maps is placed by the poses that the drone gave for its frames.
  SlamMap model;
  std::size_t frames = 0, maps = 0;
  std::vector<CoverageStep> steps;
  plan::Path trajectory_m;  ///< As the drone believed, at each control step.
  std::vector<double> yaws_rad;
  double duration_s = 0;
  bool ran_out_of_time = false;
  std::string trouble;
};

/// The drone hovers at the planner's start. It ends in a hold.
ScanLog fly_scan(const FlightSetup& flight, const plan::ScanSetup& setup, const plan::ScanStart& start, Team& team,
                 const StereoSource& camera, const kernels::Backend& backend, std::uint64_t seed);

}  // namespace vestige::flight
