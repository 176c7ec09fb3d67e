#pragma once

#include "host/plan/path/airspace.h"
#include "host/plan/view/sightlines.h"
#include "host/plan/view/target.h"

namespace vestige::plan {

/// The clear place nearest to `wanted_m` that is in sight of it, so that it is never on the other side of a wall.
std::optional<Vector3> clear_place_near(const Vector3& wanted_m, const Airspace& airspace, Sightlines& sightlines);

/// A scanner stood where people can get to. Of those that see the target the nearest comes first, then the others.
std::vector<Vector3> stations_by_promise(const site::SiteModel& site, const Target& target, Sightlines& sightlines);

/// For a site without stations: a clear place that sees much of the target, in space that the map knows to be free,
/// or else inside the site rather than behind its wall. What the airspace has reached already is passed over.
std::optional<Vector3> place_before_target(const site::SiteModel& site, const Target& target, const Airspace& airspace,
                                           Sightlines& sightlines);

/// Meshes and maps also have surfaces that face into walls or lie on a wall's far side. This keeps the surfels that
/// can be seen from reachable air, and turns them towards it.
void keep_exposed(Target& target, const Airspace& airspace, Sightlines& sightlines);

}  // namespace vestige::plan
