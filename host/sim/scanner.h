#pragma once

#include "host/geometry/world.h"

namespace vestige::sim {

struct ScannerOptions {
  double step_rad = radians(0.4);
  double lowest_rad = radians(-60);  ///< The tripod hides what is below.
  double range_noise_m = 0.002;
  std::uint64_t seed = 0;
};

/// A full turn of a tripod laser scanner, in the scanner's frame. Intensity is the paint's, and falls on a slant.
Cloud scan_from(const geometry::World& world, const Pose& world_from_scanner, const ScannerOptions& options);

}  // namespace vestige::sim
