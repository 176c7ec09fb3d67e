#pragma once

#include "host/base/job.h"
#include "vestige/plan_check.h"

namespace vestige::check {

PlanCheck check_plan(const Site& site, const FlightPlan& plan, const Job& job);

/// Of the paths that the plan's camera and lamp really flew. The lamp's may be empty.
std::vector<ClearanceProfile> clearance_along(const Site& site, const FlightPlan& plan,
                                              const std::vector<Vector3>& camera_m, const std::vector<Vector3>& lamp_m,
                                              const Job& job);

/// Only what needs no site: the fence, the keep-outs and the other drones.
std::vector<Violation> check_without_site(const FlightPlan& plan);

/// The gravest violation, and how many others there are.
std::string summary_of(const std::vector<Violation>& violations);

}  // namespace vestige::check
