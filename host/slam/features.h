#pragma once

#include "host/slam/frame.h"
#include "host/slam/rectifier.h"
#include "kernels/backends/backend.h"
#include "kernels/runtime/pool.h"

namespace vestige::slam {

/// Throws InputError unless it has that size.
void check_image(const GreyImage& image, int width, int height, const char* name);

/// Several threads may use it at once.
class FeatureFinder {
 public:
  /// With `side` 1 it describes the right image, which `find` then takes first. Its disparities mean nothing.
  FeatureFinder(const Rectifier& rectifier, int count, const kernels::Backend& backend, int side = 0);

  /// About `count` ORB features of the rectified left image, spread over it, with their disparities. Throws InputError
  /// for the wrong size.
  [[nodiscard]] Frame find(const GreyImage& left, const GreyImage& right) const;

 private:
  kernels::StereoSetup setup_;
  kernels::Pool<kernels::StereoFrontEnd> front_ends_;
};

}  // namespace vestige::slam
