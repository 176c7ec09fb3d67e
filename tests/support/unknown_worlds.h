// Flights without a site, each beside what it is to be compared with.
#pragma once

#include "host/sim/coverage_flight.h"
#include "host/sim/unknown_site.h"
#include "tests/support/paper_worlds.h"

namespace vestige::test {

inline std::vector<BoxWorld> paper_worlds() {
  std::vector<BoxWorld> worlds = paper_worlds_in_3d();
  worlds.push_back(paper_world_in_2d());
  return worlds;
}

struct ExploredWorld {
  FlyReport report;
  double coverage =
      0;  ///< By plain ray-box tests, from the poses that the drone logged. Of a building, its worst side's.
  std::size_t photos_if_known = 0;
};

inline ExploredWorld explore(BoxWorld world, std::uint64_t seed) {
  const ViewPlanOptions& options = world.options;
  SimulatorOptions simulator{.world = world.mesh(), .photo_width_px = 16};
  if (options.target.kind == TargetKind::box) map::append(simulator.world, plan::shape_of(options.target, {}).shape);
  ExploredWorld explored{simulate_unknown_site({options.target, options.vehicle, options.views, options.sensor},
                                               {.starts = {{options.starts_m.front()}}}, simulator,
                                               Context({.device = DeviceChoice::cpu, .seed = seed}))
                             .report,
                         1};
  std::vector<PlannedView> views;
  views.reserve(explored.report.photos.size());
  for (const FlownPhoto& photo : explored.report.photos) views.push_back({photo.world_from_camera});
  for (int side = 0; side < (options.views.in_2d ? 4 : 1); ++side)
    explored.coverage = std::min(explored.coverage, world.coverage(views, side));
  world.options.explores = false;
  explored.photos_if_known = world.plan(seed).views.size();
  return explored;
}

struct CoveredObject {
  CoverageReport helix;
  FlyReport report;
  CoverageReport model;
  double helix_completeness = 0, completeness = 0;  ///< Both on the part that the helix faces.
};

/// The helix is flown round the known object. Then the drone that has only its box gets `time_share` of that time, at
/// the same speed and distance.
inline CoveredObject cover(const Mesh& world, const Box& box, bool is_the_cylinder, ScanningOptions scanning,
                           double time_share, std::uint64_t seed, std::optional<Locate> locate = {}) {
  const Job job(RunOptions{.device = DeviceChoice::cpu, .seed = seed});
  ScanningOptions circling = scanning;
  circling.method = CoverageMethod::helix;
  const sim::ModelFlight helix =
      sim::fly_coverage(Site::from_mesh(world), {{TargetKind::surface, box}, {}, circling, is_the_cylinder}, {}, job);
  scanning.max_time_s = time_share * helix.report.flight_time_s;
  scanning.distance_m = helix.report.distance_m;
  scanning.orbit_radps = helix.report.speed_mps / (box.size_m.head<2>().norm() / 2 + helix.report.distance_m);
  const RoughPose start{box.center_m - Vector3(box.size_m.x() / 2 + 2, 0, 0), 0};
  const sim::SimulatedUnknownFlight flown =
      sim::simulate_unknown({.target = {TargetKind::box, box}, .scanning = scanning},
                            {.locate = locate, .starts = {start}}, {.world = world}, job, is_the_cylinder);
  CoveredObject covered{helix.report, flown.report, flown.judged.report, helix.report.faced_completeness};
  const auto faced = static_cast<double>(std::ranges::count(helix.was_faced, true));
  for (std::size_t i = 0; i < flown.judged.is_covered.size(); ++i)
    covered.completeness += helix.was_faced.at(i) && flown.judged.is_covered[i] ? 1 / faced : 0;
  return covered;
}

}  // namespace vestige::test
