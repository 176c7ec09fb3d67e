#include <gmock/gmock.h>

#include "host/plan/light/sppa.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/path/viewing.h"
#include "host/sim/judge.h"
#include "tests/support/expect_error.h"
#include "tests/support/scenes.h"

namespace vestige::plan {
namespace {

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

LampPlan lights_in(const Mesh& mesh, const LightPlanOptions& options,
                   const PhotoTarget& target = test::wall_surface()) {
  return plan_lights(Site::from_mesh(mesh, {0.1}), target, options, test::on_cpu());
}

TEST(PlanLights, OneSquareViewCoversAFreeWall) {
  const LampPlan plan = lights_in(test::room_with(), test::small_tour());
  ASSERT_EQ(plan.refusal, "");
  ASSERT_EQ(plan.flight.cameras.at(0).legs.size(), 1);
  const Vector3 offset_m = plan.flight.cameras[0].legs[0].path_m.back() - test::wall_target().center_m;
  EXPECT_LT(test::angle_deg(offset_m, -Vector3::UnitX()), 8);
  EXPECT_NEAR(offset_m.norm(), 1.2 / std::tan(radians(0.8 * 25)), 0.5);  // The target fills 0.8 of the view.
}

TEST(PlanLights, CoversAWallBehindAColumnWithSafeLegs) {
  const Mesh mesh = test::room_with({test::column_before_target()});
  const geometry::World world(mesh, 0);
  const LampPlan plan = lights_in(mesh, test::small_tour());
  ASSERT_EQ(plan.refusal, "");
  std::vector<Pose> views;
  for (const Leg& leg : plan.flight.cameras.at(0).legs) views.push_back(level_pose(leg.path_m.back(), leg.aim_m));
  EXPECT_LE(views.size(), 3);
  EXPECT_GT(sim::true_coverage(world, find_target(site::model_from_mesh(mesh, 0.1), test::wall_target()),
                               {plan.flight.camera}, views),
            0.98);
  EXPECT_GE(plan.flight.lamp.value().legs.size(), 12);
  EXPECT_FALSE(plan.changed.empty());
  for_each_leg(plan.flight, [&](const Leg& leg) {
    EXPECT_GT(test::least_clearance_m(world, leg.path_m), plan.flight.drone.least_clearance_m());
  });
}

TEST(PlanLights, PlainPhotosChangeNeitherTheFirstViewNorTheLights) {
  const Mesh mesh = test::room_with({test::column_before_target()});
  LightPlanOptions options = test::small_tour();
  const FlightPlan covering = lights_in(mesh, options).flight;
  options.plain_photos = PlainPhotos::none;
  const FlightPlan lit_only = lights_in(mesh, options).flight;
  EXPECT_TRUE(covering.plain_photos && !lit_only.plain_photos);
  ASSERT_EQ(lit_only.cameras.at(0).legs.size(), 1);
  EXPECT_EQ(lit_only.cameras[0].legs[0].path_m, covering.cameras.at(0).legs.at(0).path_m);
  EXPECT_EQ(lit_only.lamp.value().length_m(), covering.lamp.value().length_m());
}

TEST(PlanLights, WithoutAStartStaysInsideTheBuilding) {
  LightPlanOptions options = test::small_tour();
  options.scene.starts_m.clear();
  const LampPlan plan = lights_in(test::room_with(), options);
  ASSERT_EQ(plan.refusal, "");
  EXPECT_LT(plan.flight.cameras.at(0).legs.at(0).path_m.back().x(), 6);
}

TEST(PlanLights, SaysWhyATargetCannotBeReached) {
  const auto refusal = [](const std::vector<Bounds>& boxes_m, const Box& box) {
    LightPlanOptions options = test::small_tour();
    options.scene.starts_m = {{0, 0, 2}};
    return lights_in(test::room_with(boxes_m), options, {TargetKind::surface, box}).refusal;
  };
  using testing::HasSubstr;
  EXPECT_THAT(refusal({}, {{60, 0, 3}, {1, 1, 1}}), HasSubstr("outside the map"));
  EXPECT_THAT(refusal({}, {{0, 0, 3}, {1, 1, 1}}), HasSubstr("holds no surface"));
  EXPECT_THAT(refusal({{Vector3(5, -2, 1.5), Vector3(6, 2, 5.5)}}, test::wall_target()),
              HasSubstr("has the target in sight"));
  EXPECT_THAT(refusal({{Vector3(-0.5, -0.5, 1.5), Vector3(0.5, 0.5, 2.5)}}, test::wall_target()),
              HasSubstr("inside an obstacle"));
}

TEST(PlanLights, NamesAnOptionAsTheApiDoes) {
  LightPlanOptions options = test::small_tour();
  options.lamp.distance_m = 1000;
  EXPECT_ERROR(lights_in(test::room_with(), options), InputError, "`lamp.distance_m` must be from");
}

}  // namespace
}  // namespace vestige::plan
