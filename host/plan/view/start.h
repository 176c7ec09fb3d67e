// Where the vehicles start.
#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// Gives each vehicle a start with room for it, and finds what can be reached from there. Returns why there is none.
std::string settle_starts(ViewPlanning& planning);

/// Meshes and maps also have surfaces that face into walls or lie on a wall's far side. This keeps the surfels that
/// can be seen from reachable air, and turns them towards it.
void keep_exposed(Target& target, const Airspace& airspace, Sightlines& sightlines);

}  // namespace vestige::plan
