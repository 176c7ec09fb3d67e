// The last step of every planner.
#pragma once

#include "host/plan/path/sorties.h"
#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// A camera's leg that keeps away from the pads of the other cameras. Nothing if there is none.
std::optional<Path> path_past_pads(const ViewPlanning& planning, std::size_t vehicle, const Vector3& from_m,
                                   const Vector3& to_m);
PositionRule rule_past_pads(const ViewPlanning& planning, std::size_t vehicle);

/// Adds it to the plan, split as the battery demands. `lamp_leg` finds the lamp's legs. Sets the refusal if one battery
/// does not last for one stop.
void add_sortie(ViewPlanning& planning, Sortie sortie, const LegFinder& lamp_leg = {});

/// Makes the result's flight plan and routes from the sorties, and has the checker test them. A plan that fails is
/// refused.
void sign_off(ViewPlanning& planning, const Job& job);

}  // namespace vestige::plan
