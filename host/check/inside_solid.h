#pragma once

#include "host/check/raw_surface.h"

namespace vestige::check {

/// Whether a mesh walls the point in, and not as a room does. The mesh may be a little open, and wound any way.
bool is_inside_solid(const RawSurface& mesh, const Vector3& point_m);

}  // namespace vestige::check
