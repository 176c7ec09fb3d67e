#pragma once

#include "vestige/geometry.h"

namespace vestige::sim {

constexpr double kReliefWidthM = 2.0;
constexpr double kReliefHeightM = 1.4;

/// How far the demo's carved slab stands off its wall, at x to the right of its centre and y above it: a sun between
/// two rosettes, over an inscription so shallow that only raking light shows it.
double relief_height_m(const Vector2& at_m);

}  // namespace vestige::sim
