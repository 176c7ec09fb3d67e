// From a site and a target to a model of it, by a simulated coverage flight.
#pragma once

#include "host/base/job.h"
#include "host/sim/model_flight.h"
#include "vestige/flight.h"
#include "vestige/planning.h"

namespace vestige::sim {

struct CoverageSetup {
  PhotoTarget target;
  PlanOptions scene;  ///< Its views are not used.
  ScanningOptions scanning;
  bool is_the_cylinder = false;
  StereoObserver on_shot;
};

/// Throws InputError.
void check_coverage(const CoverageSetup& setup);

/// The scene round the target, with only its surface that a drone can see; or a refusal. Throws InputError.
std::shared_ptr<plan::ViewPlanning> plan_orbit(const Site& site, const CoverageSetup& setup, const Job& job);

/// Throws InputError; a target that cannot be flown round is a result.
ModelFlight fly_coverage(const Site& site, const CoverageSetup& setup, const SimulatorOptions& simulator,
                         const Job& job);

}  // namespace vestige::sim
