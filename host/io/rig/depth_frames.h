// Recordings of one depth camera with poses, as 7-Scenes and TUM RGB-D lay them out.
#pragma once

#include <optional>

#include "host/base/file.h"
#include "host/geometry/depth_pixels.h"

namespace vestige::io {

struct DepthFrame {
  Path depth;
  Path color;  ///< May be empty.
  Pose world_from_camera;
};

struct DepthRecording {
  std::vector<DepthFrame> frames;
  Lens lens;
  double unit_m = 0.001;
  std::size_t unposed_frames = 0;
};

/// Nothing if the folder has neither layout. `poses` and `lens` take the place of the folder's own.
std::optional<DepthRecording> open_depth_recording(const Path& folder, const Path& poses,
                                                   const std::optional<Lens>& lens, std::vector<std::string>& warnings);

geometry::DepthPixels read_depth_frame(const DepthRecording& recording, const DepthFrame& frame);

}  // namespace vestige::io
