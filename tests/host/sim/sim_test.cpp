// The simulator is the judge of the other tests, so it is checked against geometry that can be worked out by hand.
#include <gtest/gtest.h>

#include "host/plan/viewing.h"
#include "host/sim/judge.h"
#include "host/sim/render.h"
#include "host/sim/simulator.h"
#include "tests/support/scenes.h"

namespace vestige::sim {
namespace {

using flight::Role;

constexpr Disturbances kCalm{0, 0, 0, 0};

TEST(World, MeasuresToFacesAndEdges) {
  const World world(test::room_with({test::column_before_target()}), 0);
  EXPECT_NEAR(world.distance_m({0, 4, 3}, 9), 1, 1e-6);
  EXPECT_NEAR(world.distance_m({3.6, 0.7, 3}, 9), 0.5, 1e-6);
  EXPECT_EQ(world.distance_m({0, 0, 3}, 0.25), 0.25);
}

TEST(Render, CastsTheShadowWhereGeometryPutsIt) {
  const World world(test::room_with({test::column_before_target()}), 1e-3);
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
  const plan::Target target = plan::find_target(map::model_from_mesh(mesh, 0.1), test::wall_target());
  const World world(mesh, 0);
  EXPECT_NEAR(true_coverage(world, target, {}, {plan::look_at({0, 0, 3.5}, {6, 0, 3.5})}), 1 - 0.6 * 6 / 3.9 / 2.4,
              0.03);
  EXPECT_EQ(true_coverage(world, target, {}, {plan::look_at({0, 0, 3.5}, {-6, 0, 3.5})}), 0);
}

TEST(Simulator, CountsALampWhoseRimEntersTheView) {
  const World world(test::room_with(), 0);
  const Camera camera{100, 100, radians(90)};  // An unturned camera looks up, and its view's side is the plane x = z.
  for (const auto& [beside_m, intrusions] : {std::pair{0.36, 0}, {0.34, 1}, {-1.0, 1}}) {
    Simulator simulator(world, camera, 0.35, kCalm, 0);
    simulator.take_off(Role::camera, {0, 0, 1});
    simulator.take_off(Role::lamp, Vector3(2, 0, 3) + Vector3(1, 0, -1).normalized() * beside_m);
    simulator.wait(1);
    EXPECT_EQ(simulator.truth().fov_intrusions, intrusions) << beside_m;
    EXPECT_NEAR(simulator.truth().min_clearance_m, 1, 1e-6);
  }
}

TEST(Simulator, RecordsTheCrashOfADroneThatIsFlownIntoAWall) {
  const World world(test::room_with(), 0);
  Simulator simulator(world, {}, 0.35, kCalm, 0);
  simulator.take_off(Role::camera, {4, 0, 3});
  simulator.command(Role::camera, {Vector3::UnitX()});
  simulator.wait(3);
  EXPECT_LT(simulator.truth().min_clearance_m, 0.03);
}

TEST(Simulator, TheStateIsNoisyAndGustsMoveAnUncontrolledDrone) {
  const World world(test::room_with(), 0);
  Simulator noisy(world, {}, 0.35, {0, 0.05, 0, 0}, 0);
  Simulator gusty(world, {}, 0.35, {0.15, 0, 0, 0}, 0);
  const Vector3 start_m(0, 0, 3);
  for (Simulator* simulator : {&noisy, &gusty}) simulator->take_off(Role::camera, start_m);
  double variance_m2 = 0;
  for (int i = 0; i < 500; ++i) {
    noisy.wait(2);
    variance_m2 += (noisy.state(Role::camera).position_m() - start_m).squaredNorm() / 1500;
  }
  EXPECT_NEAR(std::sqrt(variance_m2), 0.05, 0.005);
  EXPECT_EQ(noisy.truth().tracks_m[0].back(), start_m);
  gusty.wait(10);
  EXPECT_GT((gusty.truth().tracks_m[0].back() - start_m).norm(), 0.3);
}

}  // namespace
}  // namespace vestige::sim
