#pragma once

#include "host/feed/feed.h"
#include "vestige/slam.h"

namespace vestige::feed {

/// A stereo camera among a feed's topics.
struct StereoTopics {
  std::string left;
  std::vector<sense::Partner> right;  ///< None where both images come side by side as one.
  StereoRig rig;
  std::string frame;  ///< Of the left camera.
  std::optional<Pose> body_from_left;

  /// Throws InputError unless they have the rig's size.
  [[nodiscard]] std::array<GreyImage, 2> images_of(const sense::Frame& pair) const;
};

/// Nothing if no two topics look like one. `rig_file` takes the place of CameraInfo and tf. Throws InputError.
std::optional<StereoTopics> find_stereo(Feed& feed, const Path& rig_file);

/// Pairs whose names differ only as those of a left and a right camera do.
std::vector<std::array<std::string, 2>> stereo_pairs_among(const std::vector<std::string>& topics);

}  // namespace vestige::feed
