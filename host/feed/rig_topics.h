#pragma once

#include "host/feed/feed.h"
#include "host/geometry/depth_pixels.h"
#include "vestige/fusion.h"

namespace vestige::feed {

struct RigSettings {
  Path rig_file;             ///< In place of CameraInfo and tf.
  std::optional<Lens> lens;  ///< Likewise, of the depth camera alone.
  std::optional<double> depth_unit_m;
  ThermalOptions thermal;
  bool is_depth_alone = false;  ///< No other camera is wanted.
};

/// A depth camera among a feed's topics, with the colour and thermal cameras that go with it.
struct RigTopics {
  std::vector<RigCamera> cameras;  ///< The depth camera first, in whose frame the others lie. Each lens has its size.
  std::string depth;
  std::vector<sense::Partner> others;
  ThermalOptions thermal;

  /// Whether one pinhole took it all, so that no fusion is needed.
  bool is_registered = false;

  // These throw InputError. Any thread may call them.
  [[nodiscard]] std::vector<float> depths_m_of(const SensorMessage& image) const;
  [[nodiscard]] std::vector<CameraImage> images_of(const sense::Frame& frame) const;
  [[nodiscard]] geometry::DepthPixels pixels_of(const sense::Frame& frame, const Pose& world_from_camera) const;
};

/// The roles that `topics` may name.
std::string roles_of(const RigSettings& settings);

/// Nothing if there is no depth topic. Throws InputError.
std::optional<RigTopics> find_rig(Feed& feed, const RigSettings& settings);

}  // namespace vestige::feed
