#pragma once

#include "host/flight/sortie.h"
#include "host/sim/simulator.h"

namespace vestige::sim {

struct SimulatedFlight : Flight {
  Truth truth;  ///< It and the world are about `origin_m`.
  std::shared_ptr<const geometry::World> world;
  Vector3 origin_m;
  bool by_laser = false;
};

/// Throws InputError.
void check_simulator(const SimulatorOptions& simulator);

/// The world that `simulator` names, or else the site's, about the scene's origin.
std::shared_ptr<const geometry::World> world_for(const flight::FlightScene& scene, const Site& site,
                                                 const SimulatorOptions& simulator);

/// What the options add to a plan's setup. `origin_m` is the world's, in the site.
void equip(SimulatorSetup& setup, const SimulatorOptions& simulator, const Vector3& origin_m);

/// One camera of a plan, with its lamp.
struct Member {
  const flight::FlightScene* scene;
  std::shared_ptr<const geometry::World> world;
  FlightOptions options;
};

/// All the sorties that are left, one after the other. The members fly each of them together.
std::vector<SimulatedFlight> simulate_sorties(const std::vector<Member>& members, const SimulatorOptions& simulator,
                                              const Job& job);

/// All of the above, from a plan that has passed its check.
SimulatedFlight simulate_flight(const Site& site, const FlightPlan& plan, const FlightOptions& options,
                                const SimulatorOptions& simulator, const Job& job);

}  // namespace vestige::sim
