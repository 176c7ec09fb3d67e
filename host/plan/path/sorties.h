// Splitting what is too long for one battery.
#pragma once

#include "host/plan/path/airspace.h"

namespace vestige::plan {

/// How long the drone that flies longest is in the air, with its take-off, photos and landing, and a reserve for wind.
double airborne_s(const Sortie& sortie, const Drone& drone);

/// A leg between two positions of a vehicle's route, but for its aim. The lamp's number follows the cameras'.
using LegFinder = std::function<std::optional<Leg>(std::size_t vehicle, const Vector3& from_m, const Vector3& to_m)>;

/// Sorties that take the same photos in the same order, each within `battery_s`. None if one stop alone takes longer.
std::vector<Sortie> split_for_battery(Sortie sortie, const Drone& drone, double battery_s, const LegFinder& find_leg);

}  // namespace vestige::plan
