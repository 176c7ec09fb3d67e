#include <gmock/gmock.h>

#include "host/bench/control_case.h"
#include "host/flight/fly.h"
#include "host/geometry/cloud.h"
#include "host/map/distance_field.h"
#include "host/sim/simulator.h"
#include "tests/support/allocations.h"
#include "tests/support/expect_error.h"
#include "tests/support/scenes.h"
#include "vestige/flight.h"

namespace vestige::flight {
namespace {

/// The room with the column.
class InTheRoom : public testing::Test {
 protected:
  /// One drone, sent along a path of the test's choosing.
  Vector3 fly_for(double duration_s, const plan::Path& path_m, const MovingHazards& hazards = {}) {
    sim::Simulator simulator(world_, {.starts_m = {path_m.front(), path_m.front()}}, 1);
    Vehicle& vehicle = simulator.vehicle(Role::lamp);
    vehicle.take_control(0);
    controller_.follow(path_m);
    for (long step = std::lround(duration_s / kControlPeriodS); step > 0; --step) {
      const Telemetry now = vehicle.telemetry();
      const Motion motion = controller_.step(now.odometry.position_m, now.velocity_mps, hazards);
      EXPECT_LE(motion.acceleration_mps2.norm(), drone_.acceleration_mps2 + 1e-6);
      EXPECT_LE(motion.after(kControlPeriodS).velocity_mps.norm(), drone_.speed_mps + 1e-6);
      EXPECT_LT(now.velocity_mps.norm(), 1.25 * drone_.speed_mps);
      vehicle.command({motion});
      simulator.wait(kControlPeriodS);
    }
    truth_ = simulator.truth();
    return trajectory_m().back();
  }
  [[nodiscard]] const std::vector<Vector3>& trajectory_m() const { return truth_.trajectories_m[1]; }

  /// Straight legs, whatever is in their way.
  static Route route_of(const std::vector<Vector3>& stops_m, const Vector3& aim_m) {
    Route round{.way_home = {{stops_m.back(), stops_m.front()}, true, aim_m}};
    for (std::size_t i = 1; i < stops_m.size(); ++i) round.legs.push_back({{stops_m[i - 1], stops_m[i]}, true, aim_m});
    return round;
  }

  FlightLog fly_plan(const FlightPlan& plan) {
    sim::Simulator simulator(world_, sim::setup_for(plan, {}, false), 1);
    FlightLog log =
        fly({plan, plan::Airspace(field_, drone_.planned_clearance_m())}, simulator, kernels::cpu_backend(), 1);
    truth_ = simulator.truth();
    return log;
  }

  Mesh mesh_ = test::room_with({test::column_before_target()});
  geometry::World world_{mesh_, 0};
  Drone drone_;
  kernels::DistanceField field_ =
      map::make_distance_field(site::model_about({}, mesh_, 0.1).solid, 0.1, {Vector3(-7, -6, -1), Vector3(7, 6, 8)});
  kernels::PackedField packed_{field_};
  std::unique_ptr<kernels::RolloutSampler> sampler_ = kernels::cpu_backend().rollout_sampler(field_);
  MppiController controller_{*sampler_, packed_, drone_, {}, 1};
  sim::Truth truth_;
};

TEST_F(InTheRoom, FollowsAPathAndHoversInGusts) {
  const Vector3 goal_m(1, 2, 4);
  fly_for(40, {{-3, 0, 2}, {1, 0, 2}, goal_m});
  for (std::size_t i = trajectory_m().size() / 2; i < trajectory_m().size(); ++i)
    EXPECT_LT((trajectory_m()[i] - goal_m).norm(), 0.12);
}

TEST_F(InTheRoom, SwervesRoundAColumnThatItsPathGrazes) {
  const Vector3 goal_m(4.7, 3, 3);
  EXPECT_LT((fly_for(20, {{4.7, -3, 3}, goal_m}) - goal_m).norm(), 0.15);
  EXPECT_GT(truth_.min_clearance_m, drone_.least_clearance_m());
}

TEST_F(InTheRoom, StopsShortWhenItsPathLeadsThroughAWall) {
  EXPECT_GT(fly_for(20, {{0, 2, 3}, {0, 9, 3}}).y(), 4);
  EXPECT_GT(truth_.min_clearance_m, drone_.least_clearance_m());
}

TEST_F(InTheRoom, BacksAwayWhenItStartsTooNear) { EXPECT_LT(fly_for(6, {{0, 4.6, 3}}).y(), 4.5); }

TEST_F(InTheRoom, KeepsFromTheOtherDrone) {
  const Vector3 other_m(0, 0.2, 3);
  EXPECT_GT(fly_for(20, {{-3, 0, 3}, {3, 0, 3}}, {.other_drone_m = other_m}).x(), 2.8);
  for (const Vector3& point_m : trajectory_m()) EXPECT_GT((point_m - other_m).norm(), 2 * drone_.radius_m + 0.15);
}

TEST_F(InTheRoom, GoesRoundTheOtherDronesDownwash) {
  EXPECT_GT(fly_for(20, {{-3, 0, 2}, {3, 0, 2}}, {.other_drone_m = Vector3(0, 0.2, 5)}).x(), 2.8);
  for (const Vector3& point_m : trajectory_m())
    EXPECT_GT(std::hypot(point_m.x(), point_m.y() - 0.2), 2 * drone_.radius_m + 0.15);
}

TEST_F(InTheRoom, BrakesWhenNoSampleIsFeasible) {
  struct Reckless final : kernels::RolloutSampler {
    void improve(const kernels::RolloutProblem& /*problem*/, const std::vector<kernels::Float3>& reference_m,
                 const std::vector<kernels::Float3>& /*nominal*/, kernels::RolloutResult& result) override {
      result.best_controls_mps2 = result.mean_controls_mps2 = {reference_m.size(), {0, 2, 0}};
    }
  } sampler;
  MppiController controller(sampler, packed_, drone_, {}, 1);
  controller.follow({{0, 3.5, 3}, {0, 9, 3}});
  Motion motion{{0, 3.5, 3}, {0, 1, 0}};
  for (int step = 0; step < 30; ++step)
    motion = controller.step(motion.position_m, motion.velocity_mps, {}).after(kControlPeriodS);
  EXPECT_NEAR(motion.position_m.y(), 3.5 + 1 / (2 * drone_.acceleration_mps2), 0.01);
  EXPECT_LT(motion.velocity_mps.norm(), 1e-6);
}

TEST_F(InTheRoom, GoesRoundAColumnAndTheViewThatItsLegsLeadThrough) {
  const Vector3 aim_m(6, 3, 3);
  const std::vector<Vector3> lamp_m = {{0, -3, 3}, {2.5, -0.5, 3}, {5.2, 0.9, 1}, {4, 3, 5.5}, {4, 3, 0.9}};
  const FlightLog log = fly_plan({.camera = {32, 24, radians(40)},
                                  .cameras = {route_of({{0, 0, 2}, {2.5, 3, 3}}, aim_m)},
                                  .lamp = route_of(lamp_m, aim_m)});
  EXPECT_EQ(log.trouble, "");
  EXPECT_GE(log.detours, 2);
  ASSERT_EQ(truth_.photo_lamps_m.size(), lamp_m.size());
  for (std::size_t i = 1; i < lamp_m.size(); ++i) EXPECT_LT((truth_.photo_lamps_m[i] - lamp_m[i]).norm(), 0.2);
  EXPECT_EQ(truth_.fov_intrusions, 0);
  EXPECT_GT(truth_.min_clearance_m, drone_.least_clearance_m());
}

TEST_F(InTheRoom, ALampThatHoversInTheViewLeavesItBeforeThePhoto) {
  const Vector3 aim_m(6, 3, 3);
  const FlightPlan plan{.camera = {32, 24},
                        .cameras = {route_of({{-2, 0, 2}, {0, 3, 3}}, aim_m)},
                        .lamp = route_of({{0, -3, 3}, {2.5, -1, 3}}, aim_m)};
  sim::Simulator simulator(world_, {plan.camera, 0.35, {plan.cameras[0].start_m(), Vector3(3, 3, 3)}}, 1);
  simulator.vehicle(Role::lamp).take_control(0);
  EXPECT_EQ(fly({plan, plan::Airspace(field_, 0.65)}, simulator, kernels::cpu_backend(), 1).trouble, "");
  EXPECT_LT(simulator.truth().photo_lamps_m.at(0).y(), 0);
  EXPECT_LT((simulator.truth().trajectories_m[1].back() - Vector3(3, 3, 3)).norm(), 0.2);
}

TEST_F(InTheRoom, ADroneThatHoveredTooNearAWallEndsAtThePlansStart) {
  const FlightPlan plan{.camera = {32, 24}, .cameras = {route_of({{0, 2, 2}, {1, 3, 3}}, {6, 3, 3})}};
  sim::Simulator simulator(world_, {plan.camera, 0.35, {Vector3(0, 4.55, 2), Vector3::Zero()}}, 1);
  simulator.vehicle(Role::camera).take_control(0);
  EXPECT_EQ(fly({plan, plan::Airspace(field_, 0.65)}, simulator, kernels::cpu_backend(), 1).trouble, "");
  EXPECT_LT((simulator.truth().trajectories_m[0].back() - Vector3(0, 2, 2)).norm(), 0.2);
}

TEST_F(InTheRoom, HoldsRatherThanSkipAPositionThatItCannotReach) {
  const FlightLog log =
      fly_plan({.camera = {32, 24}, .cameras = {route_of({{0, 0, 2}, {0, 9, 2}, {0, 2, 2}}, {6, 0, 3})}});
  EXPECT_EQ(log.ending, Ending::blocked);
  EXPECT_TRUE(log.photos.empty());
}

TEST(Controller, AStepAllocatesNothing) {
  const long at_first = test::allocations;
  bench::ControlCase control(kernels::cpu_backend());
  for (int warm = 0; warm < 10; ++warm) control.step();
  const long before = test::allocations;
  ASSERT_GT(before, at_first);
  Vector3 end_m;
  for (int step = 0; step < 30; ++step) end_m = control.step().position_m;
  EXPECT_EQ(test::allocations, before);
  EXPECT_GT(end_m.x(), 0);
}

TEST(AngleProgram, KeepsItsLimitsAndNoFeasibleSequenceNearbyIsBetter) {
  using Sequence = AngleProgram::Sequence;
  constexpr double kLimit = 1, kStep = 0.1;
  kernels::Random random(1);
  const AngleProgram program(kLimit, kStep);
  for (int trial = 0; trial < 30; ++trial) {
    const double start = random.uniform(-1, 1), last_step = random.uniform(-kStep, kStep);
    const Sequence wanted = Sequence::LinSpaced(start + 0.3 * random.normal(), start + 0.5 * random.normal());
    const auto cost = [&](const Sequence& angles) {
      double sum = (angles - wanted).squaredNorm(), before = start, step = last_step;
      for (const double angle : angles) {
        if (std::abs(angle) > kLimit + 1e-12 || std::abs(angle - before) > kStep + 1e-12) return 1e9;
        sum += AngleProgram::kSmoothness * std::pow(angle - before - step, 2);
        step = angle - before;
        before = angle;
      }
      return sum;
    };
    Sequence best = program.solve(start, last_step, wanted);
    const double found = cost(best);
    ASSERT_LT(found, 1e9);
    for (int move = 0; move < 20'000; ++move) {
      Sequence other = best;
      for (std::size_t i = random.below(10), end = i + 1 + random.below(10 - i), sign = random.below(2); i < end; ++i)
        other[static_cast<int>(i)] += sign == 0 ? 5e-4 : -5e-4;
      if (cost(other) < cost(best)) best = other;
    }
    EXPECT_LT(found, 1.01 * cost(best) + 1e-4) << trial;
  }
}

TEST(Fly, ReachesEveryLightSafelyOverSeedsAndInStrongerGusts) {
  const Site site = Site::from_mesh(test::room_with({test::column_before_target()}), {0.1});
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    SCOPED_TRACE(seed);
    const FlightPlan plan = plan_lights(site, test::wall_surface(), test::small_tour(), test::on_cpu(seed)).flight;
    const Flight flight =
        simulate_flight(site, plan, {.locate = Locate::gps},
                        {{.gust_mps2 = seed < 2 ? 0.15 : 0.3, .pose_noise_m = 0.02}}, test::on_cpu(seed));
    EXPECT_EQ(flight.report.reason, "");
    EXPECT_EQ(flight.plain_photos.size(), plan.cameras.at(0).legs.size());
    EXPECT_EQ(flight.tours.at(0).photos.size(), plan.lamp.value().legs.size());
    const FlightTruth truth = flight.report.truth.value();
    EXPECT_GT(truth.min_clearance_m, plan.drone.radius_m);
    EXPECT_GT(truth.min_separation_m, 2 * plan.drone.radius_m);
    EXPECT_EQ(truth.fov_intrusions, 0);
    EXPECT_EQ(truth.downwash_entries, 0);
  }
}

/// A caller's own drones, which tell their positions in a site that lies far from its origin.
class FlyOwnTeam : public testing::Test {
 protected:
  static constexpr double kFarM = 1000;
  Mesh room = geometry::relative_to({-kFarM, 0, 0}, test::room_with());
  geometry::World world{room, 0};
  FlightPlan plan =
      FlightPlan{.camera = {64, 48},
                 .cameras = {{{{{{0, 0, 2}, {2, 0, 3}}, true, {6, 0, 3}}, {{{2, 0, 3}, {2, 2, 3}}, true, {6, 2, 3}}},
                              {{{2, 2, 3}, {0, 0, 2}}, true, {6, 2, 3}}}}}
          .moved_by({kFarM, 0, 0});
  sim::Simulator team{world, sim::setup_for(plan, {}, false), 0};
  Context context = test::on_cpu();
};

TEST_F(FlyOwnTeam, TakesEachPhotoWhereThePlanSays) {
  const Flight flight = vestige::fly(Site::from_mesh(room), plan, team, {.locate = Locate::gps}, context);
  EXPECT_EQ(flight.report.ending, Ending::done);
  ASSERT_EQ(team.truth().photo_poses.size(), 2);
  EXPECT_LT((team.truth().photo_poses[1].translation() - Vector3(kFarM + 2, 2, 3)).norm(), 0.1);
  EXPECT_LT((flight.report.photos.at(1).world_from_camera.translation() - Vector3(kFarM + 2, 2, 3)).norm(), 0.1);
}

TEST_F(FlyOwnTeam, CancellingEndsInAHold) {
  const auto cancel = [&](const FlownPhoto& /*photo*/, const Exposure& /*exposure*/) { context.cancel(); };
  const Flight flight =
      vestige::fly(Site::from_mesh(room), plan, team, {.locate = Locate::gps, .on_photo = cancel}, context);
  EXPECT_EQ(flight.report.ending, Ending::interrupted);
  EXPECT_EQ(flight.report.photos.size(), 1);
  EXPECT_EQ(team.vehicle(Role::camera).telemetry().control, Control::left);
}

TEST_F(FlyOwnTeam, RefusesAPlanWithoutAPath) {
  plan.cameras[0].way_home.path_m.clear();
  EXPECT_ERROR(vestige::fly(Site::from_mesh(room), plan, team, {}, context), InputError, "needs a path");
}

TEST(Controller, StopsShortOfAWallThatItsPathCrosses) {
  const Vector3 far_m(465'000, 5'249'000, 400);
  const Drone drone;
  const Context context = test::on_cpu();
  Controller controller(Site::from_mesh(geometry::relative_to(-far_m, test::room_with())), drone, context);
  context.cancel();  // A drone in the air still needs its controller.
  Motion state{far_m + Vector3(2, 0, 3)};
  controller.follow({state.position_m, far_m + Vector3(9, 0, 3)});
  double farthest_m = 0;
  for (int step = 0; step < 120; ++step) {
    state = controller.step(state).after(Controller::kPeriodS);
    farthest_m = std::max(farthest_m, state.position_m.x() - far_m.x());
  }
  EXPECT_GT(farthest_m, 5);
  EXPECT_LT(farthest_m, 6 - drone.least_clearance_m());
  EXPECT_ERROR(controller.step({{NAN, 0, 0}}), InputError, "finite");
}

}  // namespace
}  // namespace vestige::flight
