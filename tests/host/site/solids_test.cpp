#include <gmock/gmock.h>

#include "host/geometry/cloud.h"
#include "host/map/voxelize.h"
#include "host/plan/path/flight_plan.h"
#include "tests/support/scenes.h"

namespace vestige::site {
namespace {

using testing::Contains;
using testing::HasSubstr;

const Bounds kPierM(Vector3(-3, -3, 0), Vector3(3, 3, 10));

Mesh without(Mesh mesh, std::vector<int> triangles) {
  for (std::ranges::sort(triangles, std::greater()); const int i : triangles)
    mesh.triangles.erase(mesh.triangles.begin() + i);
  return mesh;
}

Mesh turned_over(Mesh mesh, std::size_t every) {
  for (std::size_t i = 0; i < mesh.triangles.size(); i += every) std::swap(mesh.triangles[i][1], mesh.triangles[i][2]);
  return mesh;
}

/// Each face has two triangles: -x, +x, -y, +y, the bottom, the top.
std::map<std::string, Mesh> spoilt_piers() {
  const Mesh pier = test::mesh_of({kPierM});
  Mesh cracked = pier;
  for (std::size_t i = 0; i < cracked.vertices_m.size(); ++i)
    cracked.vertices_m[i] *= 1 - 0.002 * std::floor(static_cast<double>(i) / 4);
  Mesh hollow = pier;
  map::append(hollow, turned_over(test::mesh_of({geometry::grown(kPierM, -0.3)}), 1));
  Mesh in_a_yard = without(pier, {8, 9});
  map::append(in_a_yard, test::mesh_of({{Vector3(-20, -20, -1), Vector3(20, 20, 0)}}));
  return {{"closed", pier},
          {"without ends", without(pier, {8, 9, 10, 11})},
          {"with a hole in its side", without(pier, {2})},
          {"inside out", turned_over(pier, 1)},
          {"half inside out", turned_over(pier, 2)},
          {"half inside out, without a top", turned_over(without(pier, {10, 11}), 2)},
          {"cracked", cracked},
          {"hollow", hollow},
          {"in a yard", in_a_yard}};
}

ViewPlan frieze_in(const Mesh& mesh, const std::vector<Vector3>& starts_m = {}, bool is_room = false) {
  return plan_views(Site::from_mesh(mesh, {0.15, {.is_room = is_room}}), {TargetKind::surface, {{0, 0, 5}, {7, 7, 2}}},
                    {.views = {.particles = 6}, .starts_m = starts_m}, test::on_cpu());
}

TEST(Solids, AreNeverPlannedInsideHoweverTheyAreSpoilt) {
  for (const auto& [name, mesh] : spoilt_piers()) {
    SCOPED_TRACE(name);
    const ViewPlan plan = frieze_in(mesh);
    ASSERT_EQ(plan.refusal, "");
    EXPECT_GT(plan.visible_coverage, 0.9);
    for (const Vector3& at_m : plan::subdivided(plan.routes.at(0).path_m, 0.1))
      ASSERT_GT(kPierM.exteriorDistance(at_m), 0.6);
  }
}

TEST(Solids, AreFoundByTheCheckerToo) {
  const FlightPlan inside{.cameras = {{{{{{0, 0, 4}, {-1, 1, 5}}}}, {{{-1, 1, 5}, {0, 0, 4}}}}}};
  for (const auto& [name, mesh] : spoilt_piers()) {
    const PlanCheck check = check_plan(Site::from_mesh(mesh), inside, test::on_cpu());
    EXPECT_THAT(check.violations, Contains(testing::Field(&Violation::kind, ViolationKind::solid))) << name;
  }
  EXPECT_TRUE(check_plan(Site::from_mesh(test::room_with()), inside, test::on_cpu()).is_safe());
}

TEST(Solids, AStartInsideIsRefusedUnlessItIsSaidToBeARoom) {
  const Mesh pier = test::mesh_of({kPierM});
  EXPECT_THAT(frieze_in(pier, {{0, 0, 2}}).refusal, HasSubstr("`mesh.is_room`"));
  const ViewPlan plan = frieze_in(pier, {}, true);
  ASSERT_EQ(plan.refusal, "");
  EXPECT_TRUE(kPierM.contains(plan.views.at(0).world_from_camera.translation()));
}

TEST(Solids, ABareShellWithItsFacesOutwardsIsDoubtful) {
  const Bounds shell_m(Vector3(-6, -5, 0), Vector3(6, 5, 7));
  const auto plan_in = [&](const std::vector<Bounds>& boxes_m, const std::vector<Vector3>& starts_m) {
    return plan_views(Site::from_mesh(test::mesh_of(boxes_m), {0.1}), test::wall_surface(), {.starts_m = starts_m},
                      test::on_cpu());
  };
  const auto is_inside = [&](const ViewPlan& plan) {
    return shell_m.contains(plan.views.at(0).world_from_camera.translation());
  };
  const ViewPlan unasked = plan_in({shell_m}, {});
  EXPECT_FALSE(is_inside(unasked));
  EXPECT_THAT(unasked.warnings, Contains(HasSubstr("taken for a solid")));
  const ViewPlan started = plan_in({shell_m}, {{0, 0, 2}});
  EXPECT_TRUE(is_inside(started));
  EXPECT_THAT(started.warnings, Contains(HasSubstr("taken for a room")));
  const ViewPlan furnished = plan_in({shell_m, {Vector3(2, 2, 0), Vector3(3, 3, 7)}}, {});
  EXPECT_TRUE(is_inside(furnished));
  EXPECT_THAT(furnished.warnings, testing::IsEmpty());
}

}  // namespace
}  // namespace vestige::site
