// What a lamp log's positions and poses say of its photos.
#pragma once

#include "host/rti/lights.h"
#include "host/rti/resample.h"
#include "vestige/lamp_log.h"
#include "vestige/rti.h"

namespace vestige::rti {

/// For the log's photos of these `numbers`, which are `shape` in size and of which the fit takes `crop`.
NearLamps near_lamps_of(const LampLog& log, const std::vector<std::size_t>& numbers, ImageShape shape,
                        const Crop& crop);

/// Takes the pixels of one photo to those of another, for points on the target's plane.
Homography plane_homography(const LampLog& log, ImageShape shape, const Pose& world_from_first,
                            const Pose& world_from_other);

/// photo_from_first for each of `numbers`, by the logged poses. Empty unless each has one.
std::vector<Homography> pose_guesses(const LampLog& log, const std::vector<std::size_t>& numbers, ImageShape shape);

/// The part of the first photo that holds `surface` and a margin, and that every photo shows.
Crop crop_to(const std::vector<Surfel>& surface, const LampLog& log, ImageShape shape);

}  // namespace vestige::rti
