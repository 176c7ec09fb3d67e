#include <gmock/gmock.h>

#include "tests/support/expect_error.h"
#include "tests/support/scenes.h"

namespace vestige::plan {
namespace {

/// 8 x 3 m of the wall at x = 6.
ViewPlan long_wall_by(const ViewOptions& views, const Fence& fence = {}) {
  return plan_views(Site::from_mesh(test::room_with(), {0.1}), {TargetKind::surface, {{6, 0, 3.5}, {0.3, 8, 3}}},
                    {.views = views, .vehicle = {.fence = fence}, .starts_m = {{0, 0, 2}}}, test::on_cpu());
}

/// The share of a grid on the wall that some photo shows to the specification, by stepping one pixel in the image.
double share_meeting(const ViewPlan& plan, const ViewOptions& views) {
  const double focal_px = views.camera.focal_px();
  int met = 0;
  for (int column = 0; column < 80; ++column) {
    for (int row = 0; row < 30; ++row) {
      const Vector3 point_m(6, -3.95 + 0.1 * column, 2.05 + 0.1 * row);
      met += std::ranges::any_of(plan.views, [&](const PlannedView& view) {
        const Vector3 eye_m = view.world_from_camera.translation();
        const Vector2 pixel = focal_px * (view.world_from_camera.inverse() * point_m).hnormalized();
        double widest_m = 0;
        for (int angle_deg = 0; angle_deg < 180; angle_deg += 10) {
          const Vector2 next = pixel + Eigen::Rotation2Dd(radians(angle_deg)) * Vector2::UnitX();
          const Vector3 ray = view.world_from_camera.linear() * (next / focal_px).homogeneous();
          widest_m = std::max(widest_m, (eye_m + ray * (6 - eye_m.x()) / ray.x() - point_m).norm());
        }
        return std::abs(pixel.x()) <= (1 - views.overlap) * views.camera.width / 2 &&
               std::abs(pixel.y()) <= (1 - views.overlap) * views.camera.height / 2 && widest_m <= views.max_gsd_m &&
               test::angle_deg(eye_m - point_m, -Vector3::UnitX()) <= degrees(views.max_incidence_rad);
      });
    }
  }
  return met / 2400.0;
}

TEST(Specification, CoverageCountsOnlyWhatMeetsIt) {
  const std::vector<ViewOptions> specifications = {
      {.camera = {4000, 3000}, .max_gsd_m = 0.001},
      {.camera = {4000, 3000}, .max_distance_m = 5, .max_incidence_rad = radians(20)},
      {.camera = {4000, 3000},
       .max_views = 200,
       .max_gsd_m = 0.0012,
       .overlap = 0.5,
       .max_incidence_rad = radians(30)}};
  for (const ViewOptions& views : specifications) {
    const ViewPlan plan = long_wall_by(views);
    std::printf("%zu photos, %.3f covered\n", plan.views.size(), plan.coverage);
    EXPECT_THAT(plan.shortfalls, testing::IsEmpty());
    EXPECT_GT(plan.coverage, 0.95);
    EXPECT_GT(plan.views.size(), 2);
    EXPECT_NEAR(plan.coverage, share_meeting(plan, views), 0.025);
  }
}

TEST(Specification, WhatTheLimitsKeepFromMeetingItIsAShortfall) {
  const ViewOptions views{.camera = {4000, 3000}, .max_gsd_m = 0.001};
  const ViewPlan plan = long_wall_by(views, {.keep_outs = {{{{4, 3, 3.5}, {4, 6, 7}}}}});
  EXPECT_LT(plan.coverage, 0.8);
  EXPECT_NEAR(plan.coverage, share_meeting(plan, views), 0.025);
  EXPECT_THAT(plan.shortfalls, testing::ElementsAre(testing::HasSubstr("keep-out")));
  EXPECT_ERROR(long_wall_by({.camera = {4000, 3000}, .max_gsd_m = 1e-4}), InputError, "only within 0.43 m");
}

}  // namespace
}  // namespace vestige::plan
