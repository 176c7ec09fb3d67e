#pragma once

#include "host/rti/resample.h"

namespace vestige::rti {

/// Registers photos from a camera that moved a little, although the light differs from one to the next. Each is
/// aligned to what all the others predict under its light, coarse to fine.
///
/// `photo_from_first` holds a guess for each, typically good to `guess_error_px`, and the result is of the same
/// kind. A photo with nothing to hold on to keeps its guess.
std::vector<Homography> align(const std::vector<const Image*>& photos, const std::vector<Vector3>& lights,
                              std::vector<Homography> photo_from_first, double guess_error_px);

}  // namespace vestige::rti
