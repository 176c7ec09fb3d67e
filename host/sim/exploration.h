#pragma once

#include "host/geometry/world.h"
#include "host/plan/view/next_best_view.h"

namespace vestige::sim {

struct ExpeditionLog {
  plan::Path track_m;
  std::vector<plan::View> photos;
};

/// Of 160 x 120 pixels, without noise.
map::DepthFrame sense_depth(const geometry::World& world, const DepthSensorOptions& sensor,
                            const Pose& world_from_sensor);

/// Carries out the explorer's orders to the letter: the vehicle has no dynamics, and knows where it is.
ExpeditionLog run_expedition(plan::Explorer& explorer, const geometry::World& world, const DepthSensorOptions& sensor);

}  // namespace vestige::sim
