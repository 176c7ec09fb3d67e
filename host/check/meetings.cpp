#include "host/check/meetings.h"

#include <fmt/core.h>

namespace vestige::check {
namespace {

/// A vehicle may be at a place at any time between two moments.
struct Presence {
  Vector3 at_m;
  double from_s, to_s;
  bool is_airborne;
  std::string part;
};

constexpr std::size_t kStride = 3;

/// From pad to pad, with times that run from the route's start. The earliest is at full speed without a stop.
std::vector<Presence> presences_of(const Track& track, const FlightPlan& plan) {
  std::vector<Presence> all;
  const auto add = [&](const Vector3& at_m, double flown_m, std::size_t stops, std::string part) {
    const double least_s = flown_m / plan.drone.speed_mps;
    all.push_back({at_m, track.delay_s + least_s, track.delay_s + 1.5 * least_s + 6 * static_cast<double>(stops) + 5,
                   !plan.on_ground, std::move(part)});
  };
  const auto column_m = [&](std::size_t end) {
    const std::optional<double>& ground_m = track.grounds_m.at(end);
    return track.takes_off && ground_m ? column_under(track.end_m(end), *ground_m) : std::vector<Vector3>();
  };
  const std::vector<Vector3> up_m = column_m(0);
  const double climb_m = kStepM * static_cast<double>(up_m.size());
  for (std::size_t i = 0; i < up_m.size(); i += kStride)
    add(up_m[up_m.size() - 1 - i], kStepM * static_cast<double>(i), 0, "take-off");
  for (std::size_t i = 0; i < track.steps.size(); ++i) {
    const Step& step = track.steps[i];
    const bool is_stop = i + 1 == track.steps.size() || track.steps[i + 1].leg != step.leg;
    if (is_stop || i % kStride == 0)
      add(step.at_m, climb_m + step.along_m, step.leg + (is_stop ? 1 : 0), track.part_of(step));
  }
  const std::vector<Vector3> down_m = column_m(1);
  for (std::size_t i = 0; i < down_m.size(); i += kStride)
    add(down_m[i], climb_m + track.steps.back().along_m + kStepM * static_cast<double>(i), track.stops, "landing");
  return all;
}

/// The lamp flies all of its route while the camera hovers at its first stop, so their phases stand in for times.
void put_in_step(const Track& track, std::vector<Presence>& presences) {
  constexpr double kHoverS = 1e6;
  std::size_t first_stop = 0;
  while (first_stop + 1 < presences.size() &&
         (presences[first_stop + 1].part == "take-off" || presences[first_stop + 1].part == "leg 1"))
    ++first_stop;
  for (std::size_t i = 0; i < presences.size(); ++i) {
    const bool hovers = track.is_lamp || i == first_stop;
    presences[i].from_s = hovers ? 2 : (i < first_stop ? 0 : kHoverS + 1);
    presences[i].to_s = hovers ? kHoverS : (i < first_stop ? 1 : kHoverS + 2);
  }
}

/// A drone waits on its pad before and after, or hovers if it has none.
void add_waiting(const Track& track, const FlightPlan& plan, std::vector<Presence>& presences) {
  if (plan.on_ground) return;
  const Presence first = presences.front();
  const Presence last = presences.back();
  presences.push_back({first.at_m, -INFINITY, first.to_s, !track.takes_off, "take-off"});
  presences.push_back({last.at_m, last.from_s, INFINITY, !track.takes_off, "landing"});
}

void compare(const Track& track, const std::vector<Presence>& ours, const Track& other,
             const std::vector<Presence>& theirs, const Drone& drone, Findings& findings) {
  const double needed_m = drone.least_separation_m();
  for (const Presence& here : ours) {
    for (const Presence& there : theirs) {
      if (here.to_s < there.from_s || there.to_s < here.from_s) continue;
      Vector3 gap_m = (here.at_m - there.at_m).cwiseAbs();
      const bool is_touching = gap_m.squaredNorm() < needed_m * needed_m;
      if (here.is_airborne && there.is_airborne) gap_m.z() = std::max(gap_m.z() - drone.downwash_m(), 0.0);
      if (gap_m.squaredNorm() >= needed_m * needed_m) continue;
      const double distance_m = is_touching ? (here.at_m - there.at_m).norm() : gap_m.norm();
      findings.add(
          ViolationKind::drone, track, here.part, here.at_m, distance_m, (is_touching ? needed_m : 0) - distance_m,
          fmt::format("comes {:.2f} m from {} {}, and needs {:.2f} m; plan again, which gives each drone its own "
                      "pad and keeps them apart",
                      distance_m, is_touching ? "the" : "the downwash between it and the", other.vehicle, needed_m));
    }
  }
}

}  // namespace

void find_meetings(const std::vector<Track>& tracks, const FlightPlan& plan, Findings& findings) {
  std::vector<std::vector<Presence>> presences;
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    const Track& track = tracks[i];
    const bool leads = i == 0 || tracks[i - 1].sortie != track.sortie;
    const bool has_lamp =
        std::ranges::any_of(tracks, [&](const Track& other) { return other.is_lamp && other.sortie == track.sortie; });
    std::vector<Presence>& own = presences.emplace_back(presences_of(track, plan));
    if (track.is_lamp || (leads && has_lamp)) put_in_step(track, own);
    add_waiting(track, plan, own);
    for (std::size_t before = 0; before < i; ++before) {
      if (tracks[before].sortie == track.sortie)
        compare(track, own, tracks[before], presences[before], plan.drone, findings);
    }
  }
}

}  // namespace vestige::check
