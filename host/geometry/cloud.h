// Point clouds as values.
#pragma once

#include <functional>

#include "vestige/geometry.h"

namespace vestige::geometry {

constexpr Rgb kNoColor = {128, 128, 128};

/// Adds `part`, moved by `pose`. Where only one of the two has intensity or colour, the other gets 0 or grey.
void append(Cloud& whole, Cloud part, const Pose& pose);

/// Keeps the order of the others. Returns how many went.
std::size_t erase_points(Cloud& cloud, const std::function<bool(std::size_t point)>& is_unwanted);

}  // namespace vestige::geometry
