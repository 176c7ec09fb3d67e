#include "host/plan/path/sorties.h"

#include "host/plan/path/flight_plan.h"

namespace vestige::plan {
namespace {

double airborne_s(const Route& route, const Drone& drone) {
  constexpr double kReserve = 1.25;
  constexpr double kPhotoS = 2;
  constexpr double kClimbMps = 0.5;
  constexpr double kSpinningUpS = 5;
  const double climb_m = route.ground_m ? route.start_m().z() - *route.ground_m : 0;
  return kReserve * seconds_for(route, drone) + kPhotoS * static_cast<double>(route.legs.size()) +
         2 * (climb_m / kClimbMps + kSpinningUpS);
}

/// A route as two, which both start and end where it does. The second may have no stop.
struct Halves {
  Route first, rest;
};

std::optional<Halves> cut_after(const Route& route, std::size_t stops, std::size_t vehicle, const LegFinder& find_leg) {
  Halves halves{route, route};
  halves.rest.legs.erase(halves.rest.legs.begin(), halves.rest.legs.begin() + static_cast<std::ptrdiff_t>(stops));
  if (halves.rest.legs.empty()) {
    halves.rest.way_home.path_m = {route.start_m()};
    return halves;
  }
  halves.first.legs.resize(stops);
  const Leg& last = halves.first.legs.back();
  std::optional<Leg> home = find_leg(vehicle, last.path_m.back(), route.start_m());
  std::optional<Leg> out = find_leg(vehicle, route.start_m(), halves.rest.legs.front().path_m.back());
  if (!home || !out) return std::nullopt;
  home->aim_m = last.aim_m;
  out->aim_m = halves.rest.legs.front().aim_m;
  halves.first.way_home = std::move(*home);
  halves.rest.legs.front() = std::move(*out);
  return halves;
}

/// With as many stops in the first half as fit in `most_s`.
std::optional<Halves> cut_to_fit(const Route& route, double most_s, const Drone& drone, std::size_t vehicle,
                                 const LegFinder& find_leg) {
  if (route.legs.empty()) return Halves{route, route};
  for (std::size_t stops = route.legs.size(); stops > 0; --stops) {
    // No way home is shorter than a straight line, which spares most searches.
    Route hopeful = route;
    hopeful.legs.resize(stops);
    hopeful.way_home.path_m = {hopeful.legs.back().path_m.back(), route.start_m()};
    if (airborne_s(hopeful, drone) > most_s) continue;
    if (auto halves = cut_after(route, stops, vehicle, find_leg); halves && airborne_s(halves->first, drone) <= most_s)
      return halves;
  }
  return std::nullopt;
}

/// The camera comes back to the same view until the lamp's tour is done. Leaves `sortie` with its further views.
bool split_tour(Sortie& sortie, const Drone& drone, double battery_s, const LegFinder& find_leg,
                std::vector<Sortie>& sorties) {
  const std::optional<Halves> camera = cut_after(sortie.cameras.front(), 1, 0, find_leg);
  if (!camera) return false;
  Sortie part = sortie;
  part.cameras = {camera->first};
  for (Route left = sortie.lamp.value(); !left.legs.empty(); part.plain_photos = false) {
    std::optional<Halves> lamp = cut_to_fit(left, battery_s - airborne_s(camera->first, drone), drone, 1, find_leg);
    if (!lamp) return false;
    part.lamp = std::move(lamp->first);
    sorties.push_back(part);
    left = std::move(lamp->rest);
  }
  sortie.cameras = {camera->rest};
  sortie.lamp.reset();
  return true;
}

}  // namespace

double airborne_s(const Sortie& sortie, const Drone& drone) {
  double longest_s = 0;
  for (const Route& route : sortie.cameras) {
    const bool waits_for_lamp = sortie.lamp && &route == sortie.cameras.data();
    longest_s = std::max(longest_s, airborne_s(route, drone) + (waits_for_lamp ? airborne_s(*sortie.lamp, drone) : 0));
  }
  return longest_s;
}

std::vector<Sortie> split_for_battery(Sortie sortie, const Drone& drone, double battery_s, const LegFinder& find_leg) {
  if (airborne_s(sortie, drone) <= battery_s) return {sortie};
  std::vector<Sortie> sorties;
  if (sortie.lamp && !split_tour(sortie, drone, battery_s, find_leg, sorties)) return {};
  while (std::ranges::any_of(sortie.cameras, [](const Route& route) { return !route.legs.empty(); })) {
    Sortie& part = sorties.emplace_back(sortie);
    for (std::size_t i = 0; i < sortie.cameras.size(); ++i) {
      std::optional<Halves> halves = cut_to_fit(sortie.cameras[i], battery_s, drone, i, find_leg);
      if (!halves) return {};
      part.cameras[i] = std::move(halves->first);
      sortie.cameras[i] = std::move(halves->rest);
    }
  }
  return sorties;
}

}  // namespace vestige::plan
