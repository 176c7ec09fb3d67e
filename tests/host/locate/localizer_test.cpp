#include "host/locate/monte_carlo.h"

#include <gmock/gmock.h>

#include "host/geometry/cloud.h"
#include "host/sim/chapel.h"
#include "host/sim/sim_drone.h"
#include "tests/support/scenes.h"
#include "vestige/localizer.h"

namespace vestige::locate {
namespace {

struct LaserSite {
  explicit LaserSite(const Mesh& mesh) : world(mesh, 0), map(site::surfels_of(mesh, 0.1), kernels::cpu_backend()) {}

  geometry::World world;
  LocatorMap map;
};

/// The last of some scans from a drone that stays where it is.
LocatedScan hover(auto& localizer, sim::SimDrone& drone, int scans) {
  LocatedScan located;
  while (scans > 0) {
    drone.advance();
    if (const auto scan = drone.take_scan()) {
      located = localizer.update(*scan);
      --scans;
    }
  }
  return located;
}

TEST(Localizer, FindsADroneInTheChapelWithoutAGuess) {
  const sim::Chapel chapel = sim::make_chapel();
  LaserSite site(chapel.mesh);
  for (std::size_t i = 0; i < chapel.world_from_stations.size(); ++i) {
    const Vector3 position_m =
        chapel.world_from_stations[i].translation() + Vector3(0, 0, 0.7 * static_cast<double>(i));
    sim::SimDrone drone(site.world, position_m, true, {}, kernels::Random(i));
    MonteCarloLocalizer localizer(site.map, {}, i);
    const LocatedScan located = hover(localizer, drone, 10);
    // Higher up, the chapel looks the same when it is turned end for end.
    EXPECT_EQ(located.fix, i < 2 ? Fix::tracking : Fix::searching) << i;
    EXPECT_TRUE(i >= 2 || (located.site_from_vehicle.position_m - position_m).norm() < 0.03) << i;
  }
}

TEST(Localizer, DoesNotChooseBetweenTheHalvesOfASymmetricRoomUnlessItHasAHint) {
  LaserSite site(test::room_with());
  const Vector3 position_m(3, 1, 2);
  sim::SimDrone drone(site.world, position_m, true, {}, kernels::Random(1));
  MonteCarloLocalizer blind(site.map, {}, 0);
  EXPECT_EQ(hover(blind, drone, 40).fix, Fix::searching);
  MonteCarloLocalizer hinted(site.map, {.start = RoughPose{{2, 2, 1}}}, 0);
  const LocatedScan located = hover(hinted, drone, 5);
  EXPECT_EQ(located.fix, Fix::tracking);
  EXPECT_LT((located.site_from_vehicle.position_m - position_m).norm(), 0.03);
}

TEST(Localizer, OutlastsAFewEmptyScansButNotASecondOfThem) {
  LaserSite site(test::room_with());
  sim::SimDrone drone(site.world, {3, 1, 2}, true, {}, kernels::Random(1));
  MonteCarloLocalizer localizer(site.map, {.start = RoughPose{{3, 1, 2}}}, 0);
  const double start_s = hover(localizer, drone, 5).time_s;
  for (int i = 1; i <= 9; ++i) {
    const LaserScan empty{.time_s = start_s + 0.1 * i, .odometry = drone.telemetry().odometry};
    EXPECT_EQ(localizer.update(empty, false).fix, i < 9 ? Fix::tracking : Fix::lost) << i;
  }
}

TEST(Localizer, SaysThatItIsLostInAnotherRoom) {
  LaserSite site(test::room_with());
  sim::SimDrone drone(site.world, {3, 1, 2}, true, {}, kernels::Random(1));
  MonteCarloLocalizer localizer(site.map, {.start = RoughPose{{3, 1, 2}}}, 0);
  ASSERT_EQ(hover(localizer, drone, 5).fix, Fix::tracking);
  const geometry::World cell(test::room_with({{Vector3(1, 0, 0), Vector3(4, 2.5, 3)}}), 0);
  sim::SimDrone moved(cell, {3, 1, 2}, true, {}, kernels::Random(1));
  EXPECT_EQ(hover(localizer, moved, 4).fix, Fix::lost);
}

TEST(Localizer, TakesAndGivesTheSitesOwnFrame) {
  const Vector3 far_m(465'000, 5'249'000, 400);
  const Mesh room = test::room_with({test::column_before_target()});
  const geometry::World world(room, 0);
  const Vector3 position_m(1, 2, 3);
  sim::SimDrone drone(world, position_m, true, {}, kernels::Random(1));
  Localizer localizer(Site::from_mesh(geometry::relative_to(-far_m, room)),
                      {RoughPose{far_m + Vector3(1.5, 1.5, 3), 0}}, test::on_cpu());
  const LocatedScan located = hover(localizer, drone, 10);
  EXPECT_EQ(located.fix, Fix::tracking);
  EXPECT_LT((located.site_from_vehicle.position_m - far_m - position_m).norm(), 0.03);
}

}  // namespace
}  // namespace vestige::locate
