#pragma once

#include "host/geometry/world.h"
#include "host/plan/view/next_best_view.h"

namespace vestige::sim {

struct ExplorationLog {
  plan::Path trajectory_m;
  std::vector<plan::View> photos;
};

/// Of 160 x 120 pixels, without noise.
DepthFrame sense_depth(const geometry::World& world, const DepthSensorOptions& sensor, const Pose& world_from_sensor);

/// Carries out the explorer's orders to the letter: the vehicle has no dynamics, and knows where it is.
ExplorationLog run_exploration(plan::NextBestViewPlanner& explorer, const geometry::World& world,
                               const DepthSensorOptions& sensor);

/// Explores, and judges the result.
void explore(plan::ViewPlanning& planning, const DepthSensorOptions& sensor, const Job& job);

}  // namespace vestige::sim
