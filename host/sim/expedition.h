#pragma once

#include "host/plan/view/explorer.h"
#include "host/geometry/world.h"

namespace vestige::sim {

struct ExpeditionLog {
  plan::Path track_m;
  std::vector<plan::View> photos;
};

/// Of 160 x 120 pixels, without noise.
map::DepthFrame sense_depth(const World& world, const DepthSensorOptions& sensor, const Pose& world_from_sensor);

/// Carries out the explorer's orders to the letter: the vehicle has no dynamics, and knows where it is.
ExpeditionLog run_expedition(plan::Explorer& explorer, const World& world, const DepthSensorOptions& sensor);

}  // namespace vestige::sim
