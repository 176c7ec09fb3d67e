// Each reader fills in the recording's rig and names its files. Each throws InputError, also where there is no file.
#pragma once

#include "host/io/rig/stereo_recording.h"

namespace vestige::io {

/// The sensor.yaml in each of two folders.
void read_euroc_calibration(const Path& left_folder, const Path& right_folder, StereoRecording& recording);

/// The rows of two cameras, from `first` on. It gives no image size.
void read_kitti_calibration(const Path& file, int first, StereoRecording& recording);

/// The cameras that have the two names, or else the first two that take plain images. Returns the names.
std::array<std::string, 2> read_rig_calibration(const Path& file, const std::array<std::string, 2>& names,
                                                StereoRecording& recording);

}  // namespace vestige::io
