#include <gmock/gmock.h>

#include "host/map/distance_field.h"
#include "host/plan/light/sppa.h"
#include "host/plan/path/viewing.h"
#include "host/sim/judge.h"
#include "tests/support/scenes.h"

namespace vestige::plan {
namespace {

site::SiteModel model_of(const Mesh& mesh) { return site::model_from_mesh(mesh, 0.1); }

std::vector<Pose> poses_of(const std::vector<View>& views) {
  std::vector<Pose> poses;
  poses.reserve(views.size());
  for (const View& view : views) poses.push_back(view.pose());
  return poses;
}

TEST(Swarm, FindsThePeakAmongLowerOnes) {
  kernels::Random random(1);
  const Vector3 peak(3, -2, 0);
  const auto score_at = [&](const Vector3& at) { return std::cos(3 * (at - peak).norm()) - (at - peak).norm(); };
  std::vector<Particle> start(20);
  for (Particle& particle : start) {
    particle.position = {random.uniform(-10, 10), random.uniform(-10, 10), 0};
    particle.score = score_at(particle.position);
  }
  const auto scores_of = [&](const std::vector<Vector3>& positions) {
    std::vector<double> scores(positions.size());
    std::ranges::transform(positions, scores.begin(), score_at);
    return scores;
  };
  EXPECT_LT((maximize(start, scores_of, {}, random).front().position - peak).norm(), 0.02);
}

TEST(Sppa, VisitsEveryLightOnceWithShortSteps) {
  for (const int row_count : {3, 4, 7, 8}) {
    const auto rows = sppa_rows({.rows = row_count});
    for (const double side : {-1.0, 1.0}) {
      const std::vector<Vector3> order = sppa_order(rows, {2 * side, -1, 1});
      std::vector<Vector3> all;
      for (const auto& row : rows) all.insert(all.end(), row.begin(), row.end());
      EXPECT_TRUE(std::ranges::is_permutation(order, all));
      EXPECT_GT(order.front().x() * side, 0);
      EXPECT_GT(order.back().x() * side, 0);
      for (std::size_t i = 1; i < order.size(); ++i) {
        EXPECT_NEAR(order[i].norm(), 1, 1e-12);
        EXPECT_LT(test::angle_deg(order[i - 1], order[i]), 1.8 * 120 / (row_count - 1))
            << row_count << " rows, light " << i;
      }
    }
  }
  // Eq. 5 and 6 by hand: a gap of 120 / 7 degrees over 140 degrees times the cosine of each row's height.
  std::vector<std::size_t> sizes;
  for (const auto& row : sppa_rows({})) sizes.push_back(row.size());
  EXPECT_THAT(sizes, testing::ElementsAre(5, 7, 9, 9, 9, 7, 5));
}

TEST(Airspace, GoesThroughADoorAndKnowsAClosedRoom) {
  for (const double door_m : {0.0, 2.0}) {
    const Mesh mesh = test::room_with({{Vector3(0, -5, 0), Vector3(0.2, 5 - door_m, 7)}});
    Airspace airspace(map::make_distance_field(model_of(mesh).solid, 0.1, {Vector3(-7, -6, -1), Vector3(7, 6, 8)}),
                      0.6);
    const Vector3 from_m(-3, -3, 2);
    const Vector3 to_m(3, -3, 2);
    airspace.start_from(from_m);
    const auto path_m = airspace.find_path(from_m, to_m, [](const Vector3&) { return true; });
    EXPECT_EQ(airspace.is_reachable(to_m), door_m > 0);
    ASSERT_EQ(path_m.has_value(), door_m > 0);
    if (!path_m) continue;
    EXPECT_GT(sim::least_clearance_m(geometry::World(mesh, 0), *path_m), 0.58);
    EXPECT_LT(length_m(*path_m), 1.15 * 2 * std::hypot(3, 6.6));
  }
}

TEST(Mission, OneSquareViewCoversAFreeWall) {
  const MissionPlan plan =
      plan_mission(model_of(test::room_with()), test::wall_target(), test::small_mission(), kernels::cpu_backend(), 0);
  ASSERT_TRUE(plan.mission.has_value()) << plan.refusal;
  ASSERT_EQ(plan.mission->views.size(), 1);
  const Vector3 offset_m = plan.mission->views[0].position_m - test::wall_target().center_m;
  EXPECT_LT(test::angle_deg(offset_m, -Vector3::UnitX()), 8);
  EXPECT_NEAR(offset_m.norm(), 1.2 / std::tan(radians(0.8 * 25)), 0.5);  // The target fills 0.8 of the view.
}

TEST(Mission, CoversAWallBehindAColumnWithSafeLegs) {
  const Mesh mesh = test::room_with({test::column_before_target()});
  const geometry::World world(mesh, 0);
  const MissionPlan plan =
      plan_mission(model_of(mesh), test::wall_target(), test::small_mission(), kernels::cpu_backend(), 0);
  ASSERT_TRUE(plan.mission.has_value()) << plan.refusal;
  const Mission& mission = *plan.mission;
  EXPECT_LE(mission.views.size(), 3);
  EXPECT_GT(sim::true_coverage(world, mission.target, mission.camera, poses_of(mission.views)), 0.98);
  for (const Path& path_m : mission.camera_paths_m)
    EXPECT_GT(sim::least_clearance_m(world, path_m), mission.drone.least_clearance_m());
  const LampTour& tour = mission.lamp.value();
  EXPECT_GE(tour.legs.size(), 12);
  EXPECT_FALSE(tour.changed.empty());
  for (const Leg& leg : tour.legs)
    EXPECT_GT(sim::least_clearance_m(world, leg.path_m), mission.drone.least_clearance_m());
}

TEST(Mission, WithoutAStartStaysInsideTheBuilding) {
  MissionOptions options = test::small_mission();
  options.start_m.reset();
  const MissionPlan plan =
      plan_mission(model_of(test::room_with()), test::wall_target(), options, kernels::cpu_backend(), 0);
  ASSERT_TRUE(plan.mission.has_value()) << plan.refusal;
  EXPECT_LT(plan.mission->views[0].position_m.x(), 6);
}

TEST(Mission, SaysWhyATargetCannotBeReached) {
  const auto refusal = [](const std::vector<Bounds>& boxes_m, const Box& box, const Vector3& start_m) {
    MissionOptions options = test::small_mission();
    options.start_m = start_m;
    return plan_mission(model_of(test::room_with(boxes_m)), box, options, kernels::cpu_backend(), 0).refusal;
  };
  using testing::HasSubstr;
  const Vector3 middle_m(0, 0, 2);
  EXPECT_THAT(refusal({}, {{60, 0, 3}, {1, 1, 1}}, middle_m), HasSubstr("outside the map"));
  EXPECT_THAT(refusal({}, {{0, 0, 3}, {1, 1, 1}}, middle_m), HasSubstr("holds no surface"));
  EXPECT_THAT(refusal({{Vector3(5, -2, 1.5), Vector3(6, 2, 5.5)}}, test::wall_target(), middle_m),
              HasSubstr("has the target in sight"));
  EXPECT_THAT(refusal({{Vector3(-0.5, -0.5, 1.5), Vector3(0.5, 0.5, 2.5)}}, test::wall_target(), middle_m),
              HasSubstr("no room to take off"));
}

TEST(Target, ABoxThatFloatsBeforeItsWallIsDeepened) {
  const site::SiteModel model = model_of(test::room_with());
  EXPECT_EQ(find_target(model, test::wall_target()).deepened_m, 0);
  const Target target = find_target(model, {{5.7, 0, 3.5}, {2.4, 0.3, 1.8}, radians(90)});
  EXPECT_NEAR(target.deepened_m, 0.2, 1e-9);
  EXPECT_NEAR(static_cast<double>(target.surface.size()), 2.4 * 1.8 / (0.05 * 0.05), 100);
}

}  // namespace
}  // namespace vestige::plan
