// Ways that the plan does not have: from where a drone really is, and round what is in its way.
#pragma once

#include "host/flight/hazards.h"
#include "host/plan/path/airspace.h"

namespace vestige::flight {

/// Whether the path keeps the least distances.
bool is_flyable(const plan::Path& path_m, const plan::Airspace& airspace, const Drone& drone,
                const MovingHazards& hazards);

/// A path that keeps the planned distances, but for its first and last metre. Where there is none, it may pass
/// nearer to what only the sensor has found, whose voxels overstate it.
std::optional<plan::Path> find_detour(const Vector3& from_m, const Vector3& to_m, const plan::Airspace& airspace,
                                      const Drone& drone, const MovingHazards& hazards);

/// Whether a drone that sinks straight down comes to rest on level ground, and touches nothing else.
bool can_land(const Vector3& from_m, const plan::Airspace& airspace, const Drone& drone, const MovingHazards& hazards);

/// How far a drone on the ground must rise to be clear; nothing if something is above it.
std::optional<double> climb_m(const Vector3& from_m, const plan::Airspace& airspace, const Drone& drone);

}  // namespace vestige::flight
