#include "host/check/track.h"

#include <fmt/format.h>

#include "host/base/require.h"

namespace vestige::check {
namespace {

void walk(const Leg& leg, std::size_t number, Track& track) {
  constexpr double kLongestM = 20'000;
  require(!leg.path_m.empty() &&
              std::ranges::all_of(leg.path_m, [](const Vector3& at_m) { return at_m.norm() < 2 * kFarthestPositionM; }),
          "each leg of the plan needs a path and an aim, in metres");
  if (track.steps.empty()) track.steps.push_back({leg.path_m.front()});
  for (const Vector3& corner_m : leg.path_m) {
    const Step from = track.steps.back();
    const double length_m = (corner_m - from.at_m).norm();
    require(from.along_m + length_m <= kLongestM, "a route of the plan is over 20 km long; give it in metres");
    const auto count = static_cast<int>(std::ceil(length_m / kStepM));
    for (int i = 1; i <= count; ++i) {
      const double share = static_cast<double>(i) / count;
      track.steps.push_back({from.at_m + share * (corner_m - from.at_m), from.along_m + share * length_m, number});
    }
  }
}

Track track_of(const Route& route, std::string vehicle, int sortie, const FlightPlan& plan) {
  Track track{std::move(vehicle), sortie, false, route.legs.size(), route.delay_s, route.takes_off && !plan.on_ground};
  for (std::size_t leg = 0; leg <= route.legs.size(); ++leg)
    walk(leg < route.legs.size() ? route.legs[leg] : route.way_home, leg, track);
  require(!route.ground_m || std::abs(*route.ground_m - track.end_m(0).z()) <= 1000,
          "a pad of the plan lies over 1 km from its start");
  track.grounds_m = {route.ground_m, route.ground_m};
  return track;
}

}  // namespace

std::string Track::part_of(const Step& step) const {
  return step.leg < stops ? fmt::format("leg {}", step.leg + 1) : "way home";
}

std::vector<Track> tracks_of(const FlightPlan& plan) {
  require_within(plan.drone.radius_m, 0.02, 1.5, "`radius_m`");
  require_within(plan.drone.margin_m, 0, 2.2, "`margin_m`");
  require_within(plan.drone.speed_mps, 0.01, 100, "`speed_mps`");
  std::vector<Track> tracks;
  int number = 0;
  for (const Sortie& sortie : plan.sorties()) {
    for (std::size_t i = 0; i < sortie.cameras.size(); ++i) {
      if (sortie.cameras[i].legs.empty() && sortie.cameras[i].way_home.path_m.size() == 1) continue;
      const std::string name = sortie.cameras.size() == 1 ? "camera" : fmt::format("camera {}", i + 1);
      tracks.push_back(track_of(sortie.cameras[i], name, number, plan));
    }
    if (sortie.lamp && !sortie.lamp->legs.empty())
      tracks.emplace_back(track_of(*sortie.lamp, "lamp", number, plan)).is_lamp = true;
    ++number;
  }
  require(!tracks.empty(), "the plan has no route");
  Bounds bounds_m;
  for (const Track& track : tracks) {
    for (const Step& step : track.steps) bounds_m.extend(step.at_m);
  }
  require(bounds_m.diagonal().norm() <= 5000, "the plan spans over 5 km; give all of it in the site's frame");
  return tracks;
}

std::vector<Vector3> column_under(const Vector3& top_m, double bottom_m) {
  std::vector<Vector3> column_m;
  for (int i = 1; top_m.z() - i * kStepM >= bottom_m; ++i)
    column_m.emplace_back(top_m.x(), top_m.y(), top_m.z() - i * kStepM);
  return column_m;
}

void Findings::add(ViolationKind kind, const Track& track, const std::string& part, const Vector3& at_m,
                   double distance_m, double badness, std::string_view what) {
  const auto is_alike = [&](const Violation& other) {
    return other.kind == kind && other.sortie == track.sortie && other.part == part && other.vehicle == track.vehicle;
  };
  const auto index = static_cast<std::size_t>(std::ranges::find_if(violations_, is_alike) - violations_.begin());
  if (index == violations_.size()) {
    violations_.emplace_back();
    badnesses_.push_back(-INFINITY);
  }
  if (badness <= badnesses_[index]) return;
  badnesses_[index] = badness;
  violations_[index] = {kind,
                        track.vehicle,
                        track.sortie,
                        part,
                        at_m,
                        distance_m,
                        fmt::format("{}{}, {}: at {:.2f} it {}", track.vehicle,
                                    track.sortie > 0 ? fmt::format(", sortie {}", track.sortie + 1) : "", part,
                                    fmt::join(at_m, ", "), what)};
}

}  // namespace vestige::check
