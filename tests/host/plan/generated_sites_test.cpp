#include "tests/support/generated_sites.h"

#include <gmock/gmock.h>

#include <cstdio>

#include "host/plan/path/flight_plan.h"
#include "tests/support/repeats.h"

namespace vestige::plan {
namespace {

Site site_of(test::GeneratedSite& truth, int kind) {
  if (kind == 2) return Site::from_mesh(truth.mesh(), {0.1});
  std::vector<std::optional<Pose>> poses;
  poses.reserve(truth.stations_m.size());
  for (const Vector3& station_m : truth.stations_m) poses.emplace_back(Eigen::Translation3d(station_m));
  const Site scanned = Site::from_scans(truth.scans(), poses, {}, test::on_cpu());
  return kind == 0 ? scanned : Site::from_map(scanned.map(test::on_cpu()));
}

/// Over every route, and over every take-off but for the floor.
double true_clearance_m(const FlightPlan& plan, const test::GeneratedSite& truth) {
  double least_m = INFINITY;
  for_each_route(plan, [&](const Route& route) {
    for (const Vector3& at_m : subdivided(path_of(route), 0.02)) least_m = std::min(least_m, truth.clearance_m(at_m));
    const Vector3 pad_m(route.start_m().x(), route.start_m().y(), 0);
    EXPECT_NEAR(route.ground_m.value_or(NAN), 0, 0.11);
    for (const Vector3& at_m : subdivided({pad_m, route.start_m()}, 0.02))
      least_m = std::min(least_m, truth.clearance_m(at_m, false));
  });
  return least_m;
}

/// Of a grid on the panel, by the frustum and by stepping along each line of sight.
double true_share_shown(const FlightPlan& plan, const test::GeneratedSite& truth) {
  constexpr int kSide = 12;
  int shown = 0;
  for (int i = 0; i < kSide * kSide; ++i) {
    const Eigen::Array3d cell(0, i % kSide, std::floor(static_cast<double>(i) / kSide));
    Vector3 point_m = truth.target.center_m.array() + ((cell + 0.5) / kSide - 0.5) * truth.target.size_m.array();
    point_m.x() = truth.hall_m.max().x() - 0.11;
    bool is_shown = false;
    for (const Sortie& sortie : plan.sorties()) {
      for (const Leg& leg : sortie.cameras.front().legs) {
        const Vector3 ray_m = level_pose(leg.path_m.back(), leg.aim_m).inverse() * point_m;
        const double edge_m = ray_m.z() * std::tan(radians(25));
        if (is_shown || std::abs(ray_m.x()) > edge_m || std::abs(ray_m.y()) > 0.75 * edge_m) continue;
        is_shown = std::ranges::all_of(subdivided({leg.path_m.back(), point_m}, 0.1), [&](const Vector3& at_m) {
          return std::ranges::all_of(truth.bars, [&](const test::Bar& bar) {
            return bar.half_m.maxCoeff() < 0.1 || bar.distance_m(at_m) > 0;
          });
        });
      }
    }
    shown += is_shown ? 1 : 0;
  }
  return static_cast<double>(shown) / (kSide * kSide);
}

// The sites take turns as scans, as a map and as a mesh. VESTIGE_SEEDS=200 is the whole experiment.
TEST(GeneratedSites, NoPlanComesWithinTheDronesRadiusOfAnything) {
  for (int seed = 0; seed < test::repeats(6); ++seed) {
    SCOPED_TRACE(seed);
    test::GeneratedSite truth(seed);
    const LampPlan plan = plan_lights(site_of(truth, seed % 3), {TargetKind::surface, truth.target},
                                      {.plain_photos = PlainPhotos::cover}, test::on_cpu(seed));
    EXPECT_THAT(plan.shortfalls, testing::IsEmpty());
    if (!plan.refusal.empty()) continue;
    const double clearance_m = true_clearance_m(plan.flight, truth);
    const double coverage = true_share_shown(plan.flight, truth);
    std::printf("site %d: %zu lights, %.3f covered, clearance %.3f m, reported %.3f m\n", seed,
                lights_of(plan.flight).size(), coverage, clearance_m, plan.min_clearance_m);
    EXPECT_GT(clearance_m, plan.flight.drone.radius_m + 0.15);
    EXPECT_GT(coverage, 0.95);
  }
}

}  // namespace
}  // namespace vestige::plan
