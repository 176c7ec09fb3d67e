// Light directions and strengths from the photos themselves, starting from those that were logged.
#pragma once

#include "host/rti/lights.h"
#include "host/rti/photo_stack.h"

namespace vestige::rti {

enum class Refine { strengths, directions_too };

/// For each photo a vector to its lamp from the middle of the target, as long as the lamp is stronger than was given.
///
/// The photos of a matte surface fix the lights but for one linear map of them all, which the normals would undo. The
/// given lights fix that, and whatever else the surface is too flat to tell.
std::vector<Vector3> refine_lights(const PhotoStack& photos, const LightModel& lighting, Refine what);

}  // namespace vestige::rti
