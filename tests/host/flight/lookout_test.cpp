#include "host/flight/lookout.h"

#include <gmock/gmock.h>

#include "host/flight/wheel_controller.h"
#include "host/sim/bodies.h"
#include "kernels/runtime/eigen.h"
#include "tests/support/scenes.h"

namespace vestige::flight {
namespace {

/// A lidar without noise, in the room. The site has the room alone.
class LookingOut : public testing::Test {
 protected:
  void look(double time_s, const Vector3& from_m, const geometry::World& world,
            const std::vector<sim::Body>& bodies = {}) {
    Ranges ranges;
    for (int i = 0; i < 8000; ++i) {
      const Vector3 ray = Aim{random_.uniform(0, 6.283), random_.uniform(-0.78, 0.78)}.rotation() * Vector3::UnitZ();
      double range_m = world.range_m(from_m, ray, 30);
      for (const sim::Body& body : bodies) range_m = std::min(range_m, body.range_m(from_m, ray));
      if (std::isfinite(range_m)) ranges.sweep.cloud.points_m.emplace_back(ray * range_m);
    }
    PoseHistory poses;
    poses.add(time_s, Pose(Eigen::Translation3d(from_m)), Pose::Identity());
    lookout_.look(
        time_s, [&](BeamFinder& finder) { return finder.beams_of(ranges, time_s, poses, {}); }, others_m_);
  }

  Drone drone_;
  geometry::World room_{test::room_with(), 0};
  kernels::PackedField site_{map::make_distance_field(site::model_about({}, room_.mesh(), 0.1).solid, 0.1,
                                                      {Vector3(-7, -6, -1), Vector3(7, 6, 8)})};
  Lookout lookout_{site_, {.drone = drone_, .creep_mps = 0.3}, kernels::cpu_backend()};
  std::vector<Vector3> others_m_;
  kernels::Random random_{1};
};

TEST_F(LookingOut, NeitherTheSiteNorTheOtherDroneIsAnObstacleOfItsOwn) {
  others_m_ = {{4, 4, 2}};
  for (int frame = 0; frame < 5; ++frame) look(0.1 * frame, {5, 3, 1}, room_, {{others_m_[0], 0, drone_.radius_m}});
  EXPECT_FALSE(lookout_.surroundings()->box.field);
  EXPECT_EQ(lookout_.remembered_field(), nullptr);
}

TEST_F(LookingOut, RemembersAColumnOutOfSightAndForgetsOneThatIsGone) {
  const geometry::World changed(test::room_with({test::column_before_target()}), 0);
  const Vector3 before_m(3.3, 0, 2);  // 0.6 m from it.
  double time_s = 0;
  for (int frame = 0; frame < 5; ++frame) look(time_s += 0.1, {2, 0, 2}, changed);
  EXPECT_NEAR(lookout_.surroundings()->distance_m(before_m), 0.53, 0.07);
  for (int frame = 0; frame < 5; ++frame) look(time_s += 0.1, {-5, 0, 2}, changed);
  EXPECT_NEAR(lookout_.remembered_field()->distance_m(kernels::to_float3(before_m)), 0.53, 0.07);
  for (int frame = 0; frame < 20; ++frame) look(time_s += 0.1, {2.5, 0, 2}, room_);
  const auto left = lookout_.remembered_field();
  EXPECT_TRUE(!left || left->distance_m(kernels::to_float3(before_m)) > 1);
}

TEST_F(LookingOut, TellsAWalkersCourseAndTakesNoColumnForOne) {
  const geometry::World changed(test::room_with({test::column_before_target()}), 0);
  const Walker walker{{{-1, -4, 0}, {2, 4, 0}}, 1, 1};
  for (int frame = 0; frame <= 40; ++frame) {
    const double time_s = 0.1 * frame;
    const sim::Body body = sim::body_of(walker, time_s);
    look(time_s, {2.5, time_s - 2, 2}, changed, {body});
    const std::vector<MovingObstacle> movers = lookout_.surroundings()->movers;
    if (frame < 20) continue;
    ASSERT_EQ(movers.size(), 1) << frame;
    EXPECT_LT((movers[0].position_m - body.bottom_m).head<2>().norm(), 0.15);
    EXPECT_LT((movers[0].velocity_mps - Vector3(3, 8, 0).normalized()).norm(), 0.3);
    EXPECT_LT(distance_to_m(movers[0], body.bottom_m + Vector3(0, 0, 1.55)), 0.05);  // The top of its head.
  }
}

TEST_F(LookingOut, BoundsTheSpeedByWhatItHasSeen) {
  const geometry::World screened(test::room_with({{Vector3(0.9, -2, 0), Vector3(1, 2, 7)}}), 0);
  const Vector3 at_m(0, 0, 3);
  for (int frame = 0; frame < 5; ++frame) look(0.1 * frame, at_m, screened);
  const auto seen = lookout_.surroundings();
  EXPECT_GE(seen->seen_speed(at_m, -Vector3::UnitX(), drone_).speed_mps, drone_.speed_mps);
  // Its front has 0.55 m of seen space before it, and behind the screen is none.
  const Surroundings::Bound ahead = seen->seen_speed(at_m, Vector3::UnitX(), drone_);
  EXPECT_GT(ahead.speed_mps, 0.3);
  EXPECT_LT(stopping_run_m(ahead.speed_mps, 0.3, 0.75 * drone_.acceleration_mps2), 0.55);
  EXPECT_EQ(seen->seen_speed({1.5, 0, 3}, Vector3::UnitX(), drone_).speed_mps, 0);
  const Surroundings::Bound upwards = seen->seen_speed(at_m, Vector3::UnitZ(), drone_);
  EXPECT_EQ(std::pair(upwards.speed_mps, upwards.is_unseen), std::pair(0.3, true));
}

TEST_F(LookingOut, TheOpenSkyIsFreeButACoveredSensorIsBlind) {
  const geometry::World yard(
      test::mesh_of({{Vector3(-20, -20, -1), Vector3(20, 20, 0)}, {Vector3(3, -3, 0), Vector3(4, 3, 9)}}), 0);
  for (int frame = 0; frame < 10; ++frame) look(0.1 * frame, {0, 0, 3}, yard);
  EXPECT_GE(lookout_.surroundings()->seen_speed({0, 0, 3}, Vector3(-1, 0, 0.2).normalized(), drone_).speed_mps, 1);
  look(1, {0, 0, 3}, geometry::World(test::mesh_of({{Vector3(90, 0, 0), Vector3(91, 1, 1)}}), 0));
  EXPECT_THAT(lookout_.fault(), testing::HasSubstr("next to no point"));
  EXPECT_NEAR(lookout_.surroundings()->time_s, 0.9, 1e-9);
}

TEST_F(LookingOut, ARobotTurnsWhereItsPathReversesAndWaitsForWhoCrosses) {
  WheelController wheels(site_, drone_);
  wheels.follow({{0, 0, 1}, {2, 0, 1}, {0.5, 0.5, 1}});
  LevelPose pose{{0, 0, 1}, radians(120)};
  double farthest_m = 0, nearest_m = INFINITY;
  for (int step = 0; step < 300; ++step) {
    const MovingObstacle person{{1.5, step * kControlPeriodS - 4, 1}, {0, 1, 0}};
    const Twist twist = wheels.step(pose, {0.5, 9, 1}, {.movers = {person}});
    EXPECT_GE(twist.speed_mps, 0);
    pose = pose * LevelPose{{twist.speed_mps * kControlPeriodS, 0, 0}, twist.turn_radps * kControlPeriodS};
    farthest_m = std::max(farthest_m, pose.position_m.x());
    nearest_m = std::min(nearest_m, distance_to_m(person, pose.position_m));
  }
  EXPECT_NEAR(farthest_m, 2, 0.05);
  EXPECT_GT(nearest_m, drone_.least_clearance_m());
  EXPECT_LT((pose.position_m - Vector3(0.5, 0.5, 1)).norm(), 0.05);
  EXPECT_NEAR(degrees(pose.yaw_rad), 90, 1);
}

}  // namespace
}  // namespace vestige::flight
