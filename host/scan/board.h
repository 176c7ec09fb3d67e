#pragma once

#include "kernels/backends/backend.h"
#include "vestige/geometry.h"

namespace vestige::scan {

/// The pose of each flat, free-standing rectangle of `size_m` in a scan, the best fit first. A board's frame is at its
/// centre, with x along its first side; which corner is which, its shape cannot tell.
std::vector<Pose> find_boards(const std::vector<Vector3>& points_m, const Vector2& size_m,
                              const kernels::Backend& backend, std::uint64_t seed);

}  // namespace vestige::scan
