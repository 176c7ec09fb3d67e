// Where the vehicles start.
#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// Gives each vehicle a start with room for it and a pad of its own, and finds what can be reached from there. Returns
/// why there is none.
std::string settle_starts(ViewPlanning& planning);

/// Raises or moves a start that the user gave on the floor or by a wall. Returns why it will not do.
std::string make_room_for(ViewPlanning& planning, Vector3& start_m);

/// The nearest reachable start that `rule` allows: with a pad if there is any, or else in the air. If it is not where
/// the user put it, or has no pad, a warning says so.
std::optional<Start> start_near(ViewPlanning& planning, const Vector3& wanted_m, bool is_users,
                                const std::function<bool(const Start&)>& rule);

/// Meshes and maps also have surfaces that face into walls or lie on a wall's far side. This keeps the surfels that
/// can be seen from reachable air, and turns them towards it.
void keep_exposed(Target& target, const Airspace& airspace, Sightlines& sightlines);

}  // namespace vestige::plan
