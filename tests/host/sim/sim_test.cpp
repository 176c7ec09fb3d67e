// The simulator is the judge of the other tests, so it is checked against geometry that can be worked out by hand.
#include <gtest/gtest.h>

#include "host/plan/path/viewing.h"
#include "host/sim/judge.h"
#include "host/sim/render.h"
#include "host/sim/simulator.h"
#include "tests/support/scenes.h"

namespace vestige::sim {
namespace {

constexpr Disturbances kCalm{0, 0, 0, 0};

TEST(World, MeasuresToFacesAndEdges) {
  const geometry::World world(test::room_with({test::column_before_target()}), 0);
  EXPECT_NEAR(world.distance_m({0, 4, 3}, 9), 1, 1e-6);
  EXPECT_NEAR(world.distance_m({3.6, 0.7, 3}, 9), 0.5, 1e-6);
  EXPECT_EQ(world.distance_m({0, 0, 3}, 0.25), 0.25);
}

TEST(Render, CastsTheShadowWhereGeometryPutsIt) {
  const geometry::World world(test::room_with({test::column_before_target()}), 1e-3);
  const Camera camera{200, 20, radians(90)};
  const Pose pose = plan::look_at({5, 0, 3}, {6, 0, 3});
  const Image image = render(world, camera, pose, {.lamps = {{{0, 0, 3}, Vector3::Constant(30)}}});
  const double edge_m = 0.3 * 6 / 3.9;
  for (int x = 0; x < camera.width; ++x) {
    const double across_m = std::abs(x - 99.5) / 100;
    if (std::abs(across_m - edge_m) < 0.01) continue;
    EXPECT_EQ(image.pixel(x, 10)[0] > 100, across_m > edge_m) << x;
  }
}

TEST(Judge, CoverageIsTheShareThatTheColumnDoesNotHide) {
  const Mesh mesh = test::room_with({test::column_before_target()});
  const plan::Target target = plan::find_target(site::model_from_mesh(mesh, 0.1), test::wall_target());
  const geometry::World world(mesh, 0);
  EXPECT_NEAR(true_coverage(world, target, {}, {plan::look_at({0, 0, 3.5}, {6, 0, 3.5})}), 1 - 0.6 * 6 / 3.9 / 2.4,
              0.03);
  EXPECT_EQ(true_coverage(world, target, {}, {plan::look_at({0, 0, 3.5}, {-6, 0, 3.5})}), 0);
}

TEST(Simulator, CountsALampWhoseRimEntersTheView) {
  const geometry::World world(test::room_with(), 0);
  const Camera camera{100, 100, radians(90)};  // It looks up, and its view's side is the plane x = z.
  for (const auto& [beside_m, intrusions] : {std::pair{0.36, 0}, {0.34, 1}, {-1.0, 1}}) {
    const Vector3 lamp_m = Vector3(2, 0, 3) + Vector3(1, 0, -1).normalized() * beside_m;
    Simulator simulator(world, {camera, 0.35, {Vector3(0, 0, 1), lamp_m}, kCalm}, 0);
    simulator.vehicle(Role::camera).take_control(0);
    simulator.vehicle(Role::camera).command({{{0, 0, 1}}, {0, radians(90)}});
    simulator.wait(4);
    simulator.vehicle(Role::lamp).take_control(0);
    simulator.wait(1);
    EXPECT_EQ(simulator.truth().fov_intrusions, intrusions) << beside_m;
    EXPECT_NEAR(simulator.truth().min_clearance_m, 1, 1e-6);
  }
}

TEST(Simulator, RecordsTheCrashOfADroneThatIsFlownIntoAWall) {
  const geometry::World world(test::room_with(), 0);
  Simulator simulator(world, {.starts_m = {Vector3(4, 0, 3), Vector3::Zero()}, .disturbances = kCalm}, 0);
  simulator.vehicle(Role::camera).take_control(0);
  simulator.vehicle(Role::camera).command({{{6.5, 0, 3}}});
  simulator.wait(3);
  EXPECT_LT(simulator.truth().min_clearance_m, 0.03);
}

TEST(SimDrone, ItsPoseIsNoisyGustsMoveItAndWithALaserItDrifts) {
  const geometry::World world(test::room_with(), 0);
  const Vector3 start_m(0, 0, 3);
  SimDrone noisy(world, start_m, false, {0, 0.05, 0, 0}, kernels::Random(0));
  SimDrone gusty(world, start_m, false, {0.3, 0, 0, 0}, kernels::Random(0));
  SimDrone drifting(world, start_m, true, kCalm, kernels::Random(0));
  for (SimDrone* drone : {&noisy, &gusty, &drifting}) drone->take_control(0);
  Vector2 variances_m2 = Vector2::Zero();
  for (int step = 0; step < 50'000; ++step) {
    for (SimDrone* drone : {&noisy, &gusty, &drifting}) drone->advance();
    variances_m2 += Vector2((noisy.telemetry().odometry.position_m - noisy.position_m()).squaredNorm(),
                            (gusty.position_m() - start_m).squaredNorm()) /
                    150'000;
  }
  EXPECT_NEAR(std::sqrt(variances_m2[0]), 0.05, 0.005);
  EXPECT_GT(std::sqrt(variances_m2[1]), 0.02);
  EXPECT_LT(drifting.telemetry().odometry.position_m.norm(), 0.1);
  EXPECT_GT((drifting.position_m() - start_m).norm(), 1);
}

}  // namespace
}  // namespace vestige::sim
