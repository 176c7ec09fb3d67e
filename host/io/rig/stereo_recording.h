// Recordings of a stereo camera: EuRoC's layout, KITTI's for odometry, and two folders with a rig.yaml.
#pragma once

#include "host/base/file.h"
#include "vestige/slam.h"

namespace vestige::io {

struct StereoFiles {
  double time_s;
  Path left, right;
};

struct StereoRecording {
  StereoRig rig;
  std::vector<Path> calibration;  ///< The files that it came from.
  std::optional<Pose> body_from_left;
  std::vector<StereoFiles> frames;     ///< In the order of time; at least one.
  std::vector<double> listed_times_s;  ///< By the frames' numbers, also of those that have no image.
};

/// By the names of the folders in it.
bool is_stereo_folder(const Path& folder);

/// Throws InputError.
StereoRecording open_stereo_recording(const SlamJobOptions& options, std::vector<std::string>& warnings);

}  // namespace vestige::io
