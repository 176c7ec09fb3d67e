#include <gmock/gmock.h>

#include "host/geometry/cloud.h"
#include "host/sim/scanner.h"
#include "tests/support/expect_error.h"
#include "tests/support/scenes.h"

namespace vestige::check {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// From the first position through the others, and back.
Route trip_through(const std::vector<Vector3>& positions_m) {
  Route route{.way_home = {{positions_m.back(), positions_m.front()}}};
  for (std::size_t i = 1; i < positions_m.size(); ++i) route.legs.push_back({{positions_m[i - 1], positions_m[i]}});
  return route;
}

FlightPlan plan_through(const std::vector<Vector3>& positions_m) { return {.cameras = {trip_through(positions_m)}}; }

PlanCheck checked_in(const Mesh& mesh, const FlightPlan& plan) {
  return check_plan(Site::from_mesh(mesh), plan, test::on_cpu());
}

std::vector<ViolationKind> kinds_in(const PlanCheck& check) {
  std::vector<ViolationKind> kinds;
  for (const Violation& violation : check.violations) {
    if (std::ranges::count(kinds, violation.kind) == 0) kinds.push_back(violation.kind);
  }
  return kinds;
}

TEST(CheckPlan, MeasuresBetweenTheStopsAndFarFromTheOrigin) {
  const Vector3 far_m(465'000, 5'249'000, 400);
  const Mesh room = geometry::relative_to(-far_m, test::room_with({test::column_before_target()}));
  const PlanCheck clear = checked_in(room, plan_through({{3.2, -3, 3}, {3.2, 3, 3}}).moved_by(far_m));
  EXPECT_THAT(clear.violations, IsEmpty());
  EXPECT_NEAR(clear.min_clearance_m, 0.7, 1e-3);
  const PlanCheck grazing = checked_in(room, plan_through({{3.7, -3, 3}, {3.7, 3, 3}}).moved_by(far_m));
  ASSERT_THAT(kinds_in(grazing), ElementsAre(ViolationKind::obstacle));
  EXPECT_NEAR(grazing.violations[0].distance_m, 0.2, 1e-3);
  EXPECT_NEAR(grazing.violations[0].position_m.y(), far_m.y(), 0.31);
}

TEST(CheckPlan, TestsTakeOffAndLandingButNotTheGroundItself) {
  const FlightPlan plan = plan_through({{0, 0, 4}, {2, 2, 4}});
  EXPECT_THAT(checked_in(test::room_with(), plan).violations, IsEmpty());
  const PlanCheck check = checked_in(test::room_with({{Vector3(0.2, -3, 2), Vector3(0.21, 3, 2.01)}}), plan);
  ASSERT_EQ(check.violations.size(), 2);
  EXPECT_THAT((std::vector{check.violations[0].part, check.violations[1].part}),
              testing::UnorderedElementsAre("take-off", "landing"));
  EXPECT_NEAR(check.violations[0].distance_m, 0.2, 0.01);
}

TEST(CheckPlan, FindsASingleReturnAmongScansAndInAMap) {
  const Pose station(Eigen::Translation3d(-3, 0, 1.5));
  Cloud scan{sim::scan_from(geometry::World(test::room_with(), 0), station, {}).points_m};
  const FlightPlan plan = plan_through({{0, -2, 3}, {0, 2, 3}});
  const auto check = [&](bool as_map) {
    // Three scans pass through the voxel that one ends in.
    std::vector<Cloud> clouds(4, scan);
    for (std::size_t i = 1; i < clouds.size(); ++i) clouds[i].points_m.resize(scan.points_m.size() - 1000 * i);
    const Site site = Site::from_scans(clouds, {4, station}, {}, test::on_cpu());
    return check_plan(as_map ? Site::from_map(site.map(test::on_cpu())) : site, plan, test::on_cpu());
  };
  EXPECT_THAT(check(false).violations, IsEmpty());
  EXPECT_THAT(check(true).violations, IsEmpty());
  scan.points_m.emplace_back(station.inverse() * Vector3(0.25, 0.05, 3.05));
  EXPECT_NEAR(check(false).min_clearance_m, std::hypot(0.25, 0.05), 0.005);
  EXPECT_NEAR(check(true).min_clearance_m, 0.2, 0.005);
}

TEST(CheckPlan, MeasuresTheWayThroughAShadow) {
  const Pose station(Eigen::Translation3d(-4, 0, 3));
  const geometry::World world(test::room_with({{Vector3(-2, -0.5, 2), Vector3(-1.99, 0.5, 4)}}), 0);
  const Site site = Site::from_scans(std::vector{sim::scan_from(world, station, {})}, {station}, {}, test::on_cpu());
  FlightPlan plan = plan_through({{2, -3.5, 3}, {2, 3.5, 3}});
  // The shadow is 3 m wide there, the drone 0.7 m, and it crosses twice.
  for (const Site& form : {site, Site::from_map(site.map(test::on_cpu()))}) {
    const PlanCheck check = check_plan(form, plan, test::on_cpu());
    EXPECT_THAT(kinds_in(check), ElementsAre(ViolationKind::unseen));
    EXPECT_NEAR(check.unseen_m, 2 * 3.7, 0.6);
  }
  plan.site.assumes_free = true;
  const PlanCheck assumed = check_plan(site, plan, test::on_cpu());
  EXPECT_THAT(assumed.violations, IsEmpty());
  EXPECT_THAT(assumed.warnings, ElementsAre(HasSubstr("assumed to be free")));
}

TEST(CheckPlan, HoldsToTheFenceAndTheKeepOuts) {
  const auto check = [](const Fence& fence) {
    FlightPlan plan = plan_through({{-3, 0, 2}, {3, 0, 2}});
    plan.fence = fence;
    return checked_in(test::room_with(), plan);
  };
  const Fence notched{{{-5, -4}, {-1, -4}, {0, 1}, {1, -4}, {5, -4}, {5, 4}, {-5, 4}}};
  EXPECT_THAT(kinds_in(check(notched)), ElementsAre(ViolationKind::fence));
  EXPECT_THAT(check({{{-5, -4}, {5, -4}, {5, 4}, {-5, 4}}, 1.5, 2}).violations, IsEmpty());
  EXPECT_NEAR(check({{}, 0, 1.7}).violations.at(0).distance_m, 0.3, 1e-9);
  const Box box{{0, 1.2, 2}, {1, 1, 1}};
  EXPECT_THAT(check({.keep_outs = {{box}}}).violations, IsEmpty());
  EXPECT_NEAR(check({.keep_outs = {{box, false, 0.8}}}).violations.at(0).distance_m, 0.7, 1e-9);
  const Box turned{{0, 1.1, 2}, {1, 1, 1}, radians(45)};
  EXPECT_NEAR(check({.keep_outs = {{turned}}}).violations.at(0).distance_m, 1.1 - std::sqrt(0.5), 1e-3);
  EXPECT_THAT(check({.keep_outs = {{turned, true}}}).violations, IsEmpty());
  EXPECT_EQ(check({.keep_outs = {{{{-3, 0, 0.2}, {1, 1, 0.4}}}}}).violations.at(0).part, "take-off");
}

TEST(CheckPlan, KnowsWhenCamerasMeetAndThatPadsAreInUseThroughout) {
  FlightPlan plan{.cameras = {trip_through({{-4, 0, 2}, {4, 0, 2}}), trip_through({{0, -4, 4}, {0, 4, 4}})}};
  const PlanCheck crossing = checked_in(test::room_with(), plan);
  ASSERT_THAT(kinds_in(crossing), ElementsAre(ViolationKind::drone));
  EXPECT_THAT(crossing.violations[0].message, HasSubstr("downwash"));
  plan.cameras[1].delay_s = 60;
  EXPECT_THAT(checked_in(test::room_with(), plan).violations, IsEmpty());
  plan.cameras[1] = trip_through({{-4, 0.3, 2}, {-4, 4, 2}});
  plan.cameras[1].delay_s = 600;
  EXPECT_THAT(kinds_in(checked_in(test::room_with(), plan)), ElementsAre(ViolationKind::drone));
}

TEST(CheckPlan, KeepsTheLampFromTheHoveringCameraOnly) {
  FlightPlan plan = plan_through({{-4, 0, 2}, {2, 0, 2}});
  plan.lamp = trip_through({{-2, -3, 2}, {-2, 3, 2}});
  EXPECT_THAT(checked_in(test::room_with(), plan).violations, IsEmpty());
  plan.lamp = trip_through({{2, -3, 5}, {2, 3, 5}});
  EXPECT_THAT(kinds_in(checked_in(test::room_with(), plan)), ElementsAre(ViolationKind::drone));
  plan.later_sorties = {plan.sorties().front()};
  plan.lamp.reset();
  EXPECT_EQ(checked_in(test::room_with(), plan).violations.at(0).sortie, 1);
}

TEST(CheckPlan, AGroundRobotMeetsWhatADroneFliesOver) {
  const Mesh room = test::room_with({{Vector3(0, -5, 0), Vector3(0.2, 5, 0.4)}});
  FlightPlan plan = plan_through({{-3, 0, 1.5}, {3, 0, 1.5}});
  EXPECT_NEAR(checked_in(room, plan).min_clearance_m, 1.1, 1e-3);
  plan.on_ground = true;
  EXPECT_LT(checked_in(room, plan).min_clearance_m, 0.03);
  EXPECT_NEAR(checked_in(test::room_with(), plan).min_clearance_m, 3, 1e-3);
}

TEST(CheckPlan, RefusesWhatIsNoPlan) {
  EXPECT_ERROR(checked_in(test::room_with(), {}), InputError, "no route");
  EXPECT_ERROR(checked_in(test::room_with(), plan_through({{0, 0, 2}, {NAN, 0, 2}})), InputError, "needs a path");
  EXPECT_ERROR(checked_in(test::room_with(), plan_through({{0, 0, 2}, {1e7, 0, 2}})), InputError, "over 20 km");
}

}  // namespace
}  // namespace vestige::check
