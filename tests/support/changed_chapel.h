// The chapel as a flight finds it some weeks after the survey: with pillars, a scaffold and visitors.
#pragma once

#include "host/map/voxelize.h"
#include "host/plan/path/flight_plan.h"
#include "host/sim/chapel.h"
#include "tests/support/scenes.h"
#include "vestige/flight.h"

namespace vestige::test {

/// Of tubes 5 cm thick, with two decks.
inline std::vector<Bounds> scaffold_at(const Vector3& foot_m, const Vector2& size_m) {
  const Vector3 tube_m = Vector3::Constant(0.025);
  std::vector<Bounds> parts_m;
  const auto corner_m = [&](int i, double z_m) -> Vector3 {
    return foot_m +
           Vector3(size_m.x() * (i % 4 == 1 || i % 4 == 2 ? 0.5 : -0.5), size_m.y() * (i % 4 < 2 ? -0.5 : 0.5), z_m);
  };
  const auto add_tube = [&](const Vector3& a_m, const Vector3& b_m) {
    parts_m.emplace_back(a_m.cwiseMin(b_m) - tube_m, a_m.cwiseMax(b_m) + tube_m);
  };
  for (int i = 0; i < 4; ++i) {
    add_tube(corner_m(i, 0), corner_m(i, 5));
    for (const double z_m : {1.0, 3.0, 5.0}) add_tube(corner_m(i, z_m), corner_m(i + 1, z_m));
  }
  for (const double z_m : {2.0, 4.0}) add_tube(corner_m(0, z_m), corner_m(2, z_m));
  return parts_m;
}

class ChangedChapel {
 public:
  static constexpr double kFloorM = -1.6;

  /// Even seeds light the relief with two drones. Odd ones photograph an aisle's wall with one, at the height of heads.
  [[nodiscard]] const FlightPlan& plan(std::uint64_t seed) const { return plans_.at(seed % 2); }
  [[nodiscard]] const Site& site() const { return site_; }

  /// Everything new stands on, or walks across, the drones' paths. People keep 2 m from the pads.
  [[nodiscard]] SimulatorOptions changes(std::uint64_t seed) const {
    kernels::Random random(seed, 77);
    plan::Path paths_m;
    std::vector<Vector3> pads_m;
    plan::for_each_leg(plan(seed), [&](const Leg& leg) {
      std::ranges::copy(plan::subdivided(leg.path_m, 0.1), std::back_inserter(paths_m));
    });
    plan::for_each_route(plan(seed), [&](const Route& route) { pads_m.push_back(route.start_m()); });
    const std::vector<Vector3> starts_m = pads_m;
    // With the camera's view barred, there would be no tour to judge.
    if (plan(seed).lamp) pads_m.push_back(plan(seed).cameras.front().legs.front().path_m.back());
    const auto on_floor_m = [&](double pad_gap_m) {
      for (;;) {
        const Vector3& near_m = paths_m[random.below(paths_m.size())];
        Vector3 at_m(near_m.x() + random.uniform(-0.3, 0.3), near_m.y() + random.uniform(-0.3, 0.3), kFloorM);
        if (std::ranges::all_of(pads_m,
                                [&](const Vector3& pad_m) { return (pad_m - at_m).head<2>().norm() > pad_gap_m; }))
          return at_m;
      }
    };
    std::vector<Bounds> parts_m =
        scaffold_at(on_floor_m(2.2), random.below(2) == 0 ? Vector2(0.7, 2) : Vector2(2, 0.7));
    for (int pillar = 0; pillar < 2; ++pillar) {
      const Vector3 foot_m = on_floor_m(1.5);
      const double half_m = random.uniform(0.1, 0.3);
      parts_m.emplace_back(foot_m - Vector3(half_m, half_m, 0), foot_m + Vector3(half_m, half_m, 7));
    }
    SimulatorOptions simulator{.world = chapel_.mesh, .photo_width_px = 16};
    map::append(simulator.world, mesh_of(parts_m));
    const geometry::World added(mesh_of(parts_m), 0);
    while (simulator.walkers.size() < 3) {
      const Vector3 middle_m = on_floor_m(0),
                    half_m = LevelPose{.yaw_rad = random.uniform(0, 6.283)}.turn({random.uniform(2.5, 4.5), 0, 0});
      const plan::Path way_m = {middle_m - half_m, middle_m + half_m};
      const auto is_open = [&](const Vector3& feet_m) {
        const Vector3 chest_m = feet_m + Vector3(0, 0, 1.5);
        return std::min(world_.distance_m(chest_m, 1), added.distance_m(chest_m, 1)) > 0.35 &&
               std::ranges::all_of(starts_m,
                                   [&](const Vector3& pad_m) { return (pad_m - feet_m).head<2>().norm() > 2; });
      };
      if (std::ranges::all_of(plan::subdivided(way_m, 0.2), is_open))
        simulator.walkers.push_back({way_m, 1, random.uniform(0, 10)});
    }
    return simulator;
  }

  /// For each photo: whether its drones could get to it with the plan's clearance, if the changes were known.
  [[nodiscard]] std::vector<bool> reachable(std::uint64_t seed, const Mesh& world) const {
    const FlightPlan& flown = plan(seed);
    const geometry::World truth(world, 0);
    const Bounds region_m(Vector3(-8, -6.5, kFloorM), Vector3(7.2, 6.5, 7.5));
    const double clearance_m = flown.drone.planned_clearance_m();
    // The field takes about this much off each distance.
    plan::Airspace airspace(map::make_distance_field(site::model_about({}, world, 0.1).solid, 0.1, region_m),
                            clearance_m - 0.08);
    airspace.start_from(flown.cameras.front().start_m());
    const auto is_reached = [&](const Leg& leg) {
      const Vector3& stop_m = leg.path_m.back();
      return truth.distance_m(stop_m, clearance_m) >= world_.distance_m(stop_m, clearance_m) &&
             airspace.is_reachable(stop_m);
    };
    std::vector<bool> photos;
    for (const Sortie& sortie : flown.sorties()) {
      for (const Leg& view : sortie.cameras.front().legs) {
        if (sortie.plain_photos) photos.push_back(is_reached(view));
        if (!sortie.lamp || &view != sortie.cameras.front().legs.data()) continue;
        for (const Leg& light : sortie.lamp->legs) photos.push_back(is_reached(view) && is_reached(light));
      }
    }
    return photos;
  }

 private:
  [[nodiscard]] std::array<FlightPlan, 2> make_plans() const {
    const PlanOptions from_door{.views = {.camera = {96, 72}}, .starts_m = {{-6, -1, -0.4}}};
    PlanOptions low = from_door;
    low.views.max_distance_m = 3.2;
    low.views.max_views = 10;
    low.vehicle.fence.highest_m = 0.8;
    const PhotoTarget aisle{TargetKind::surface, {{0, 5.9, 0}, {11, 0.4, 1.6}}};
    return {
        plan_lights(site_, {TargetKind::surface, chapel_.relief}, {from_door, {.cap = {.count = 16}}}, on_cpu()).flight,
        plan_views(site_, aisle, low, on_cpu()).flight};
  }

  sim::Chapel chapel_ = sim::make_chapel();
  geometry::World world_{chapel_.mesh, 0};
  Site site_ = Site::from_mesh(chapel_.mesh, {0.1});
  std::array<FlightPlan, 2> plans_ = make_plans();
};

struct ChapelOutcome {
  FlyReport report;
  int reachable = 0, taken = 0;  ///< Photos; and those of them that were taken.
};

inline ChapelOutcome fly_in(const ChangedChapel& chapel, std::uint64_t seed,
                            std::optional<SimulatedSensor> sensor = {}) {
  SimulatorOptions simulator = chapel.changes(seed);
  simulator.sensor = sensor;
  ChapelOutcome outcome{
      simulate_flight(chapel.site(), chapel.plan(seed), {.locate = Locate::gps}, simulator, on_cpu(seed)).report};
  const std::vector<bool> reachable = chapel.reachable(seed, simulator.world);
  outcome.reachable = static_cast<int>(std::ranges::count(reachable, true));
  for (const FlownPhoto& photo : outcome.report.photos) outcome.taken += reachable.at(photo.number - 1) ? 1 : 0;
  return outcome;
}

}  // namespace vestige::test
