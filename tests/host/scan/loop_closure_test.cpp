#include "host/scan/loop_closure.h"

#include <gtest/gtest.h>

#include "host/geometry/se3.h"
#include "host/scan/odometry.h"
#include "host/sim/scanner.h"
#include "tests/support/scenes.h"

namespace vestige::scan {
namespace {

/// Four stations in a box, which looks the same after half a turn. `cupboard` breaks that.
class Loops : public testing::TestWithParam<bool> {};

TEST_P(Loops, AFalseLinkOfTheTreeLosesToTheLoops) {
  const bool has_cupboard = GetParam();
  const kernels::Backend cpu = kernels::cpu_backend();
  const geometry::World world(
      test::room_with(has_cupboard ? std::vector{Bounds(Vector3(3, 1, 0), Vector3(6, 5, 6))} : std::vector<Bounds>()),
      0);
  std::vector<Pose> stations;
  std::vector<ReducedScan> reduced;
  for (const Vector3& at_m : {Vector3(-3, -2, 1.5), Vector3(1, -3, 1.5), Vector3(1, 1, 1.5), Vector3(-2, 3, 1.5)})
    reduced.push_back(reduce(
        sim::scan_from(world, stations.emplace_back(Eigen::Translation3d(at_m)), {.step_rad = radians(1.2)}), {}, cpu));
  const std::vector<PreparedScan> scans = prepare(reduced, cpu);
  const auto edge = [&](std::size_t source, std::size_t target, double turn_deg = 0) {
    const Pose pose = Eigen::Translation3d(-scans[target].middle_m) * stations[target].inverse() *
                      Eigen::AngleAxisd(radians(turn_deg), Vector3::UnitZ()) * stations[source] *
                      Eigen::Translation3d(scans[source].middle_m);
    return Edge{source, target, match_at(scans[source], scans[target], pose, Start::features)};
  };
  ScanGraph graph(scans);
  for (const Edge& link : {edge(1, 0), edge(2, 1, 180), edge(3, 2)}) graph.add(link);
  PairSearch search(scans, PairMatcher(cpu, true, 0));
  // Seen-through space settles one loop. Without it, it takes the votes of two.
  verify_loop_closures(graph, has_cupboard ? std::vector{edge(3, 0)} : std::vector{edge(3, 0), edge(2, 0), edge(3, 1)},
                       search);
  for (std::size_t scan = 1; scan < 4; ++scan)
    EXPECT_TRUE(geometry::are_alike(graph.relative(scan, 0), edge(scan, 0).match.target_from_source, 0.01, 0.001))
        << scan;
  ASSERT_EQ(search.rejected().size(), 1);
  EXPECT_EQ(search.rejected()[0].source, 2);
  EXPECT_EQ(search.rejected()[0].target, 1);
}

INSTANTIATE_TEST_SUITE_P(, Loops, testing::Bool());

TEST(Odometry, FollowsAnArcAndTakesItsTurnsFromTheImu) {
  WheelOdometry log{.wheel_base_m = 0.5};
  for (const double turn_rad : {0.0, 1.0, 2.5, 4.0}) log.readings.push_back({1.75 * turn_rad, 2.25 * turn_rad});
  const Pose truth =
      Eigen::Translation3d(2 * std::sin(4), 2 - 2 * std::cos(4), 0) * Eigen::AngleAxisd(4, Vector3::UnitZ());
  EXPECT_TRUE(geometry::are_alike(integrate_odometry(log).back(), truth, 1e-9, 1e-9));
  for (WheelReading& reading : log.readings) {
    const double turn_rad = reading.left_m / 1.75;
    reading = {1.7 * turn_rad, 2.3 * turn_rad, std::remainder(turn_rad + 3, 2 * std::numbers::pi)};
  }
  EXPECT_TRUE(geometry::are_alike(integrate_odometry(log).back(), truth, 1e-9, 1e-9));
  log.imu_weight = 0;
  EXPECT_NEAR(geometry::angle_between(integrate_odometry(log).back(), truth), 0.8, 1e-9);
}

}  // namespace
}  // namespace vestige::scan
