// Recordings of one depth camera, as 7-Scenes and TUM RGB-D lay them out.
#pragma once

#include <optional>

#include "host/base/file.h"
#include "vestige/lens.h"

namespace vestige::io {

struct DepthFrame {
  double time_s;  ///< Numbered frames are a tenth of a second apart.
  Path depth;
  Path color;  ///< May be empty.
  std::optional<Pose> world_from_camera;
};

struct DepthRecording {
  std::vector<DepthFrame> frames;  ///< At least one.
  Lens lens;
  double unit_m = 0.001;
};

/// Nothing if the folder has neither layout. `poses` and `lens` take the place of the folder's own.
std::optional<DepthRecording> open_depth_recording(const Path& folder, const Path& poses,
                                                   const std::optional<Lens>& lens, std::vector<std::string>& warnings);

}  // namespace vestige::io
