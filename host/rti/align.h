#pragma once

#include "host/rti/lights.h"
#include "host/rti/photo_stack.h"
#include "host/rti/resample.h"
#include "host/rti/window.h"
#include "kernels/backends/backend.h"

namespace vestige::rti {

struct AlignOptions {
  std::optional<PixelBox> region;   ///< What must end up sharp; all of the photo by default.
  std::vector<Homography> guesses;  ///< photo_from_first for each photo, or none.
};

/// Registers photos from a camera that moved a little, although the light differs from one to the next. It reads each
/// photo twice at most, and keeps only small cuts of it.
///
/// Returns photo_from_first for each photo, and nothing for one that cannot be aligned. The first that can be gives the
/// frame. The photos of a camera that stood still get exactly the identity.
std::vector<std::optional<Homography>> align(const PhotoStack& photos, const LightModel& lighting,
                                             const AlignOptions& options, const kernels::Backend& backend);

/// The root mean square of how far `homography` moves the pixels of `box`.
double displacement_px(const Homography& homography, const PixelBox& box);

}  // namespace vestige::rti
