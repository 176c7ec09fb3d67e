// Whole flights that sense and replan. `./run.sh bench flights` flies the same scenes with more seeds.
#include <gmock/gmock.h>

#include "host/sim/cylinder.h"
#include "host/sim/simulated_flight.h"
#include "tests/support/changed_chapel.h"
#include "tests/support/expect_error.h"
#include "tests/support/repeats.h"
#include "tests/support/unknown_worlds.h"
#include "vestige/controller.h"

namespace vestige {
namespace {

TEST(ChangedSite, TheChapelsPhotosAreTakenAmongScaffoldsAndPeople) {
  const test::ChangedChapel chapel;
  int reachable = 0, taken = 0;
  for (int seed = 0; seed < test::repeats(3); ++seed) {
    SCOPED_TRACE(seed);
    const auto [report, could, did] = test::fly_in(chapel, seed);
    const FlightTruth truth = report.truth.value();
    EXPECT_EQ(report.ending, Ending::done);
    EXPECT_GT(std::min(truth.min_clearance_m, truth.min_walker_distance_m), Drone().radius_m);
    EXPECT_EQ(truth.fov_intrusions, 0);
    EXPECT_EQ(report.photos.size() + report.skipped.size(), report.photos_planned);
    reachable += could;
    taken += did;
  }
  EXPECT_GT(reachable, 10);
  EXPECT_GE(taken, 0.95 * reachable);
}

class AcrossTheRoom : public testing::Test {
 protected:
  static Route there_and_back(const Vector3& from_m, const Vector3& to_m) {
    return {{{{from_m, to_m}, true, {6, 0, 3}}}, {{to_m, from_m}, true, {6, 0, 3}}};
  }

  Flight fly(SimulatorOptions simulator) const {
    simulator.sensor = simulator.sensor.value_or(SimulatedSensor::lidar);
    return simulate_flight(site, plan, {.locate = Locate::gps}, simulator, test::on_cpu());
  }

  Site site = Site::from_mesh(test::room_with(), {0.1});
  FlightPlan plan{.camera = {32, 24}, .cameras = {there_and_back({-4, 0, 1.5}, {4, 0, 1.5})}};
};

TEST_F(AcrossTheRoom, ItHoldsWhileItsSensorIsBlindAndGivesUpAfterTenSeconds) {
  const Flight flight = fly({.outages_s = {{3, 8}}});
  EXPECT_EQ(flight.report.ending, Ending::done);
  Bounds held_m;
  for (const auto& [time_s, pose] : flight.trajectories[0]) {
    if (time_s > 4.7 && time_s < 8) held_m.extend(pose.translation());
  }
  EXPECT_LT(held_m.diagonal().norm(), 0.2);
  EXPECT_LT(held_m.max().x(), 0);
  const FlyReport blind = fly({.outages_s = {{3, 100}}}).report;
  EXPECT_EQ(blind.ending, Ending::sensor_blind);
  EXPECT_THAT(blind.reason, testing::HasSubstr("its lidar is blind"));
}

TEST_F(AcrossTheRoom, ItFindsTheDoorInAWallThatIsNewAndSkipsWhatHasNone) {
  const auto walled = [](double end_y_m) { return test::room_with({{Vector3(0, -5, 0), Vector3(0.1, end_y_m, 7)}}); };
  const FlyReport through = fly({.world = walled(3)}).report;
  EXPECT_EQ(through.photos.size(), 1);
  EXPECT_GT(through.truth.value().min_clearance_m, plan.drone.least_clearance_m());
  const FlyReport shut = fly({.world = walled(5)}).report;
  EXPECT_EQ(std::pair(shut.ending, shut.skipped.size()), std::pair(Ending::done, std::size_t{1}));
  EXPECT_GT(shut.truth.value().min_clearance_m, plan.drone.least_clearance_m());
}

TEST_F(AcrossTheRoom, ItStaysWithinItsFenceWhileItGivesWay) {
  plan.fence = {{{-5, -0.2}, {5, -0.2}, {5, 3}, {-5, 3}}, 1, 1.7};
  const Flight flight = fly({.walkers = {{{{5, 0.2, 0}, {-2, 0.2, 0}}}}});
  EXPECT_EQ(flight.report.ending, Ending::done);
  EXPECT_GT(flight.report.truth.value().min_walker_distance_m, plan.drone.least_clearance_m());
}

TEST_F(AcrossTheRoom, AGroundRobotKeepsFromACrateThatSinksOutOfItsLidarsView) {
  plan.on_ground = true;
  plan.fence = {{}, 1.5, 1.5};
  plan.cameras[0].ground_m = 0;
  const FlyReport report = fly({.world = test::room_with({{Vector3(0, -0.3, 0), Vector3(0.5, 0.3, 0.4)}})}).report;
  EXPECT_EQ(report.photos.size(), 1);
  EXPECT_GT(report.truth.value().min_clearance_m, plan.drone.least_clearance_m());
}

/// No plan's check would pass them, but a detour or a wait can bring a sound plan to this.
TEST_F(AcrossTheRoom, CamerasWhoseWaysMeetKeepApart) {
  plan.cameras = {there_and_back({-4, 0, 1.5}, {2.5, 0, 1.5}), there_and_back({4, 0.1, 1.5}, {-2.5, 0.1, 1.5}),
                  there_and_back({0, -4, 3}, {0, 3, 3})};
  const Job job(test::on_cpu());
  std::deque<flight::FlightScene> scenes;
  std::vector<sim::Member> members;
  for (const FlightOptions& options : flight::team_options(plan, {.locate = Locate::gps})) {
    std::vector<std::string> ignored;
    scenes.emplace_back(site, flight::chosen_plan(plan, options, ignored), options, job).team_plan = plan;
    members.push_back({&scenes.back(), sim::world_for(scenes.back(), site, {}), options});
  }
  for (const Flight& flight : sim::simulate_sorties(members, {}, job)) {
    EXPECT_THAT(flight.report.shortfalls, testing::IsEmpty());
    EXPECT_EQ(flight.report.photos.size(), 1);
    EXPECT_GT(flight.report.gave_way_s, 0);
    EXPECT_GT(flight.report.truth.value().min_separation_m, 2 * plan.drone.radius_m + 0.15);
  }
}

TEST(UnknownSite, ThePapersWorldsAreExploredThroughTheController) {
  const std::vector<test::BoxWorld> worlds = test::paper_worlds();
  for (int seed = 0; seed < test::repeats(2); ++seed) {
    SCOPED_TRACE(seed);
    const auto [report, coverage, photos_if_known] = test::explore(worlds[seed % worlds.size()], seed);
    EXPECT_THAT(report.shortfalls, testing::IsEmpty());
    EXPECT_GE(coverage, 0.95);
    EXPECT_LE(report.photos.size(), photos_if_known + 1);
    EXPECT_GT(report.truth.value().min_clearance_m, Drone().least_clearance_m());
  }
}

TEST(UnknownSite, TheCylinderIsModelledFromItsBoxWithSlamAsThePose) {
  const ScanningOptions small{.turns = 2, .camera = {320, 240, radians(63.16)}};
  const test::CoveredObject covered =
      test::cover(sim::cylinder_scene(), sim::cylinder_box(), true, small, 1, 0, Locate::slam);
  EXPECT_THAT(covered.report.shortfalls, testing::IsEmpty());
  EXPECT_LT(covered.helix.faced, 0.9);  // It never faces the top.
  EXPECT_GT(covered.completeness, 0.8 * covered.helix_completeness);
  EXPECT_LT(covered.model.mean_error_m, 0.01);
  EXPECT_GT(covered.report.truth.value().min_clearance_m, Drone().least_clearance_m());
}

TEST(UnknownSite, NeedsAStartOutsideItsTarget) {
  const UnknownSiteOptions options{{TargetKind::box, {{0, 0, 1}, {2, 2, 2}}}};
  const SimulatorOptions simulator{.world = test::room_with()};
  EXPECT_ERROR(simulate_unknown_site(options, {}, simulator, test::on_cpu()), InputError, "needs one `starts`");
  EXPECT_ERROR(simulate_unknown_site(options, {.starts = {{{0, 1.2, 1}}}}, simulator, test::on_cpu()), InputError,
               "outside the target");
}

TEST(Controller, KeepsFromALiveMapAndFromAMover) {
  const Drone drone;
  Controller controller(Site::from_mesh(test::room_with()), drone, test::on_cpu());
  LiveMap map({}, test::on_cpu());
  Cloud screen;
  for (int i = 0; i < 100 * 100; ++i)
    screen.points_m.emplace_back(4, 0.04 * (i % 100) - 2, 0.04 * (i / 100) - 2);  // NOLINT(bugprone-integer-division)
  map.add(screen, Pose(Eigen::Translation3d(-1, 0, 3)));
  Motion state{{-2, 0, 3}};
  controller.follow({state.position_m, {5, 0, 3}});
  double nearest_m = INFINITY;
  for (int step = 0; step < 100; ++step) {
    const MovingObstacle mover{{0, 0.1 * step - 2.3, 3}, {0, 1, 0}, 0.3, 3};
    state = controller.step(state, {.movers = {mover}, .live_map = &map}).after(Controller::kPeriodS);
    nearest_m = std::min(nearest_m, (state.position_m - mover.position_m).head<2>().norm() - mover.radius_m);
  }
  EXPECT_GT(nearest_m, drone.least_clearance_m());
  EXPECT_GT(state.position_m.x(), 2);
  EXPECT_LT(state.position_m.x(), 3 - drone.least_clearance_m());
}

}  // namespace
}  // namespace vestige
