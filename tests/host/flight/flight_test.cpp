#include <gmock/gmock.h>

#include "host/flight/controller.h"
#include "host/flight/fly.h"
#include "host/map/distance_field.h"
#include "host/sim/simulator.h"
#include "tests/support/scenes.h"

namespace vestige::flight {
namespace {

/// One drone in the room with the column, sent along a path of the test's choosing.
class OneDrone : public testing::Test {
 protected:
  Vector3 fly_for(double duration_s, const plan::Path& path_m, const Hazards& hazards = {}) {
    simulator_.take_off(Role::lamp, path_m.front());
    controller_.follow(path_m);
    for (long step = std::lround(duration_s / kControlPeriodS); step > 0; --step) {
      const Vector3 command_mps2 = controller_.step(simulator_.state(Role::lamp), hazards);
      EXPECT_LE(command_mps2.norm(), drone_.acceleration_mps2 + 1e-9);
      EXPECT_LT(simulator_.state(Role::lamp).velocity_mps.norm(), 1.25 * drone_.speed_mps);
      simulator_.command(Role::lamp, {command_mps2});
      simulator_.wait(kControlPeriodS);
    }
    return track_m().back();
  }
  [[nodiscard]] const std::vector<Vector3>& track_m() const { return simulator_.truth().tracks_m[1]; }

  Mesh mesh_ = test::room_with({test::column_before_target()});
  sim::World world_{mesh_, 0};
  plan::Drone drone_;
  kernels::DistanceField field_ =
      map::make_distance_field(map::model_from_mesh(mesh_, 0.1).solid, 0.1, {Vector3(-7, -6, -1), Vector3(7, 6, 8)});
  kernels::PackedField packed_{field_};
  std::unique_ptr<kernels::RolloutSampler> sampler_ = kernels::cpu_backend().rollout_sampler(field_);
  Controller controller_{*sampler_, packed_, drone_, 1};
  sim::Simulator simulator_{world_, {}, drone_.radius_m, {}, 1};
};

TEST_F(OneDrone, FollowsAPathAndHoversInGusts) {
  const Vector3 goal_m(1, 2, 4);
  fly_for(40, {{-3, 0, 2}, {1, 0, 2}, goal_m});
  for (std::size_t i = track_m().size() / 2; i < track_m().size(); ++i) EXPECT_LT((track_m()[i] - goal_m).norm(), 0.12);
}

TEST_F(OneDrone, SwervesRoundAColumnThatItsPathGrazes) {
  const Vector3 goal_m(4.7, 3, 3);
  EXPECT_LT((fly_for(20, {{4.7, -3, 3}, goal_m}) - goal_m).norm(), 0.15);
  EXPECT_GT(simulator_.truth().min_clearance_m, drone_.least_clearance_m());
}

TEST_F(OneDrone, StopsShortWhenItsPathLeadsThroughAWall) {
  EXPECT_GT(fly_for(20, {{0, 2, 3}, {0, 9, 3}}).y(), 4);
  EXPECT_GT(simulator_.truth().min_clearance_m, drone_.least_clearance_m());
}

TEST_F(OneDrone, BacksAwayWhenItStartsTooNear) { EXPECT_LT(fly_for(6, {{0, 4.6, 3}}).y(), 4.5); }

TEST_F(OneDrone, KeepsFromTheOtherDrone) {
  const Vector3 other_m(0, 0.2, 3);
  EXPECT_GT(fly_for(20, {{-3, 0, 3}, {3, 0, 3}}, {.other_drone_m = other_m}).x(), 2.8);
  for (const Vector3& point_m : track_m()) EXPECT_GT((point_m - other_m).norm(), 2 * drone_.radius_m + 0.15);
}

TEST(Fly, ReachesEveryLightSafelyOverSeedsAndInStrongerGusts) {
  const Mesh mesh = test::room_with({test::column_before_target()});
  const sim::World world(mesh, 0);
  const map::SiteModel model = map::model_from_mesh(mesh, 0.1);
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    SCOPED_TRACE(seed);
    const plan::Mission mission =
        plan::plan_mission(model, test::wall_target(), test::small_mission(), kernels::cpu_backend(), seed)
            .mission.value();
    sim::Simulator simulator(world, mission.camera, mission.drone.radius_m,
                             {.gust_mps2 = seed < 5 ? 0.15 : 0.3, .pose_noise_m = 0.02}, seed);
    const FlightLog log = fly(mission, simulator, kernels::cpu_backend(), seed);
    EXPECT_EQ(log.trouble, "");
    EXPECT_EQ(log.photos.size(), mission.views.size() + mission.lamp->legs.size());
    EXPECT_GT(simulator.truth().min_clearance_m, mission.drone.radius_m);
    EXPECT_GT(simulator.truth().min_separation_m, 2 * mission.drone.radius_m);
    EXPECT_EQ(simulator.truth().fov_intrusions, 0);
  }
}

}  // namespace
}  // namespace vestige::flight
