// Any obstacle sensor's measurement as beams in the site's frame.
#pragma once

#include <bitset>

#include "host/flight/pose_history.h"
#include "host/flight/surroundings.h"

namespace vestige::flight {

struct Beams {
  Pose site_from_sensor = Pose::Identity();
  std::vector<Vector3> ends_m;  ///< Where one met something.
  std::vector<Vector3> open_m;  ///< How far one is known to have met nothing.
  double angle_error_rad = 0;   ///< Of a beam's direction.
  double beam_sr = 0;           ///< The solid angle that one stands for.
  FieldOfRegard regard;
};

/// It learns a lidar's field of view from the returns so far.
class BeamFinder {
 public:
  /// Throws InputError, also if the sensor has measured next to nothing.
  Beams beams_of(const Ranges& ranges, double time_s, const PoseHistory& poses, const PitchRange& gimbal);
  Beams beams_of(const LaserScan& scan, const LevelPose& site_from_scan);

 private:
  static constexpr int kAzimuths = 60;

  void add_depths(const Ranges& ranges, Beams& beams);
  void add_open_sky(const std::vector<Vector3>& in_sensor_m, bool is_flat, Beams& beams);

  std::bitset<kAzimuths> azimuths_;
  PitchRange elevations_{INFINITY, -INFINITY};
  std::uint64_t frames_ = 0;
  Lens lens_;
  std::vector<Vector3> rays_;  // Of its pixels, with a z of 1; or 0 where its model has none.
};

}  // namespace vestige::flight
