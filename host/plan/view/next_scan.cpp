#include "host/plan/view/next_scan.h"

#include <fmt/format.h>

#include "host/plan/path/flight_plan.h"
#include "kernels/runtime/random.h"

namespace vestige::plan {
namespace {

constexpr double kTripodM = 1.5;

/// For each lost position that has room, some of the unseen points that the drone would come too near there.
std::vector<std::vector<Vector3>> probes_of(const ViewPlanning& planning, const map::UnseenSpace& unseen) {
  constexpr std::size_t kMostPositions = 60;
  constexpr std::size_t kMostProbes = 10;
  const double clearance_m = planning.drone().planned_clearance_m();
  kernels::Random random(0);
  std::vector<std::vector<Vector3>> all;
  for (std::size_t i = 0; i < planning.lost_m.size(); i += 1 + planning.lost_m.size() / (2 * kMostPositions)) {
    const Vector3& lost_m = planning.lost_m[i];
    if (all.size() == kMostPositions || planning.world->distance_m(lost_m, clearance_m) < clearance_m) continue;
    std::vector<Vector3> probes_m;
    for (int draw = 0; draw < 400 && probes_m.size() < kMostProbes; ++draw) {
      const Vector3 at_m = lost_m + random.normal3<Vector3>().normalized() * clearance_m * std::cbrt(random.uniform());
      if (unseen.contains(at_m)) probes_m.push_back(at_m);
    }
    if (!probes_m.empty()) all.push_back(std::move(probes_m));
  }
  return all;
}

/// A tripod needs what a pad does. The nearest to `middle_m` come first.
std::vector<Vector3> stations_near(const ViewPlanning& planning, const Vector3& middle_m) {
  constexpr int kReachM = 15;
  constexpr double kBelowATableM = 0.6;
  constexpr std::size_t kMostStations = 300;
  const double head_m =
      planning.starts.front().ground_m.value_or(extent_of(planning.target.surface).min().z()) + kTripodM;
  std::vector<Vector3> stations_m;
  for (int x = -kReachM; x <= kReachM; ++x) {
    for (int y = -kReachM; y <= kReachM; ++y) {
      const Vector3 at_m(middle_m.x() + x, middle_m.y() + y, head_m);
      const std::optional<double> ground_m = planning.pads.value().ground_under(at_m);
      if (ground_m && *ground_m + kTripodM < head_m + kBelowATableM)
        stations_m.emplace_back(at_m.x(), at_m.y(), *ground_m + kTripodM);
    }
  }
  std::ranges::stable_sort(stations_m, {}, [&](const Vector3& at_m) { return (at_m - middle_m).squaredNorm(); });
  stations_m.resize(std::min(stations_m.size(), kMostStations));
  return stations_m;
}

/// A beam clears space only if it comes back, so one that would go on into the sky does not count.
bool would_cross(const ViewPlanning& planning, const Vector3& station_m, const Vector3& probe_m) {
  const Vector3 direction = (probe_m - station_m).normalized();
  if (direction.z() < -std::sin(radians(60))) return false;
  const double range_m = planning.world->range_m(station_m, direction, INFINITY);
  if (std::isfinite(range_m)) return range_m > (probe_m - station_m).norm();
  const Bounds site_m = planning.site.geometry().bounds_m.translated(-planning.model->origin_m());
  const Vector3 at_the_top_m =
      station_m + direction * ((site_m.max().z() - station_m.z()) / std::max(direction.z(), 1e-6));
  return planning.site.kind() == SiteKind::clouds &&
         !site_m.contains(Vector3(at_the_top_m.x(), at_the_top_m.y(), site_m.center().z()));
}

}  // namespace

void suggest_next_scan(ViewPlanning& planning) {
  if (planning.forbidden_space() == nullptr || planning.starts.empty()) return;
  const std::vector<std::vector<Vector3>> probes = probes_of(planning, *planning.forbidden_space());
  if (probes.empty()) return;
  Vector3 middle_m = Vector3::Zero();
  for (const std::vector<Vector3>& probes_m : probes) middle_m += probes_m.front() / static_cast<double>(probes.size());
  const std::vector<Vector3> stations_m = stations_near(planning, middle_m);
  std::vector<std::ptrdiff_t> wins(stations_m.size());
  kernels::parallel_each(stations_m.size(), [&](std::size_t i) {
    wins[i] = std::ranges::count_if(probes, [&](const std::vector<Vector3>& probes_m) {
      return std::ranges::all_of(probes_m,
                                 [&](const Vector3& at_m) { return would_cross(planning, stations_m[i], at_m); });
    });
  });
  const auto best = std::ranges::max_element(wins);
  if (best == wins.end() || *best == 0) {
    planning.result.warnings.emplace_back(
        "unseen space costs views or lights, and no station on the ground that has been seen would clear it; scan from "
        "a height, or give `assumes_free` if you know that it is empty");
    return;
  }
  const NextScan& next =
      planning.result.next_scan.emplace(NextScan{stations_m[best - wins.begin()] + planning.model->origin_m(),
                                                 static_cast<double>(*best) / static_cast<double>(probes.size())});
  planning.result.warnings.push_back(fmt::format(
      "unseen space costs views or lights; one more scan at {:.1f} should win back about {:.0f}% of those positions",
      fmt::join(next.station_m, ", "), 100 * next.share));
}

}  // namespace vestige::plan
