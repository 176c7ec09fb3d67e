#include "host/plan/view/views.h"

#include <gtest/gtest.h>

#include "host/geometry/cloud.h"
#include "host/plan/view/gp_fit.h"
#include "host/sim/exploration.h"
#include "host/sim/judge.h"
#include "kernels/runtime/eigen.h"
#include "tests/support/expect_error.h"
#include "tests/support/paper_worlds.h"
#include "tests/support/repeats.h"
#include "tests/support/scenes.h"

namespace vestige::plan {
namespace {

TEST(GpFit, FindsTheProcessThatDrewTheSamples) {
  // A sum of many random waves is a draw from the process whose kernel is their spectrum's transform.
  constexpr int kWaves = 300;
  kernels::Random random(1);
  kernels::GpSwarm swarm;
  for (int view = 0; view < 4; ++view) {
    std::vector<Eigen::Vector3d> waves(kWaves);
    for (Eigen::Vector3d& wave : waves)
      wave = {random.normal() / 0.7, random.normal() / 0.7, random.uniform(0, radians(360))};
    for (int i = 0; i < 150; ++i) {
      const Vector3 at_m{random.uniform(0, 5), random.uniform(0, 5), 1};
      double sum = 0;
      for (const Eigen::Vector3d& wave : waves) sum += std::cos(wave.dot(at_m));
      swarm.add_sample(kernels::to_float3(at_m),
                       static_cast<float>(0.6 * std::sqrt(2.0 / kWaves) * sum + 0.1 * random.normal()));
    }
    swarm.end_view();
  }
  for (const float guess_m : {0.2f, 2.0f}) {
    const kernels::GpHyperparameters fitted = fit_gp(swarm, {guess_m, 1, 0.5f}, *kernels::make_cpu_gp_solver({}));
    EXPECT_NEAR(fitted.length_m, 0.7, 0.1);
    EXPECT_EQ(fit_gp(swarm, {guess_m, 1, 0.5f}, *kernels::make_cpu_gp_solver({}), true).length_m, fitted.length_m);
    EXPECT_NEAR(fitted.signal, 0.6, 0.12);
    EXPECT_NEAR(fitted.noise, 0.1, 0.02);
  }
}

TEST(ViewSet, RefiningDropsViewsThatTheOthersCanDoWithout) {
  test::BoxWorld world = test::paper_worlds_in_3d()[1];
  world.options.voxel_m = 0.1;
  const auto planning = world.prepare(0);
  const Vector3 origin_m = planning->model->origin_m();
  ViewSearch search(planning->target.sample(2000), planning->scene(), planning->options.views, 0);
  search.want(Shown(search.points().size()));
  std::vector<Shot> shots;
  for (const Vector3& position_m : {Vector3(-3, -3, 2), Vector3(-3, -3, 8), Vector3(4, -3, 5), Vector3(4, -3, 5)})
    shots.push_back(search.shoot(search.score({position_m - origin_m})[0]));
  const auto coverage_of = [&](const std::vector<Shot>& some) {
    std::vector<PlannedView> photos(some.size());
    for (std::size_t i = 0; i < some.size(); ++i)
      photos[i].world_from_camera = Eigen::Translation3d(origin_m) * some[i].view.pose();
    return world.coverage(photos);
  };
  EXPECT_LT(coverage_of(shots), 0.95);
  shots = refine_shots(search, shots);
  EXPECT_LE(shots.size(), 2);
  EXPECT_GT(coverage_of(shots), 0.98);
}

NextBestViewPlanner explorer_of(const ViewPlanning& planning, const DepthSensorOptions& sensor,
                                std::vector<kernels::Int3> known_solid, std::uint64_t seed = 0) {
  ExplorationSetup setup = exploration_in(planning, sensor);
  setup.points = planning.target.sample(1000);
  setup.solid = std::move(known_solid);
  return {std::move(setup), planning.backend, seed};
}

TEST(Explorer, KeepsToOneOfTwoGoalsThatTie) {
  test::BoxWorld world = test::wall_behind("column", {{{0, -4.5, 6}, {3, 1, 12}}});
  world.options.starts_m = {{0, -23, 5}};
  world.options.voxel_m = 0.2;
  const auto planning = world.prepare(0);
  NextBestViewPlanner explorer = explorer_of(*planning, world.options.sensor, planning->model->solid);
  double flown_m = 0;
  Order order = explorer.next().value();
  for (; !order.photo; order = explorer.next().value()) {
    flown_m += length_m(order.path_m);
    explorer.observe(
        sim::sense_depth(*planning->world, world.options.sensor, level_pose(order.path_m.back(), order.look_at_m)));
  }
  EXPECT_EQ(explorer.goal_changes(), 0);
  EXPECT_LT(flown_m, 1.15 * (order.path_m.back() - planning->options.starts_m[0]).norm());
}

TEST(Explorer, FliesOnlyWhereItHasLookedAndPlansAgain) {
  // The short sensor finds the fence across the way late.
  test::BoxWorld world = test::wall_behind("column", {{{0, -4.5, 6}, {2, 1, 12}}, {{0, -13, 6}, {9, 0.1, 12}}});
  world.options.starts_m = {{0, -23, 3}};
  world.options.sensor = {radians(60), 8};
  world.options.views.max_distance_m = 8;
  world.options.voxel_m = 0.1;
  const auto planning = world.prepare(0);
  const ViewPlanOptions& options = world.options;
  NextBestViewPlanner explorer = explorer_of(*planning, world.options.sensor, planning->known_solid);
  const Vector3 origin_m = planning->model->origin_m();
  std::vector<Pose> looks;
  // A beam vouches for a cell of 0.21 m, so the point may be that far beside the picture.
  const auto was_looked_at = [&](const Vector3& point_m) {
    return std::any_of(looks.rbegin(), looks.rend(), [&](const Pose& look) {
      const Vector3 ray_m = look.inverse() * point_m;
      const double edge_m = ray_m.z() * std::tan(radians(30));
      return ray_m.norm() < 8 && std::abs(ray_m.x()) < edge_m + 0.21 && std::abs(ray_m.y()) < 0.75 * edge_m + 0.21 &&
             world.is_open(look.translation() + origin_m, point_m + origin_m);
    });
  };
  int blind_points = 0;
  int photos = 0;
  while (const std::optional<Order> order = explorer.next()) {
    for (std::size_t i = 1; i < order->path_m.size(); ++i) {
      for (int side = 0; side < 6; ++side)
        blind_points +=
            was_looked_at(order->path_m[i] + Vector3::Unit(side / 2) * (side % 2 == 0 ? 0.35 : -0.35)) ? 0 : 1;
    }
    photos += order->photo ? 1 : 0;
    looks.push_back(level_pose(order->path_m.back(), order->look_at_m));
    explorer.observe(sim::sense_depth(*planning->world, options.sensor, looks.back()));
  }
  EXPECT_EQ(explorer.trouble(), "");
  EXPECT_EQ(blind_points, 0);
  EXPECT_GE(photos, 2);
  EXPECT_GE(explorer.replans(), 1);
}

TEST(Explorer, GivesUpOnATargetThatItFindsWalledIn) {
  // Its ends stand 5 voxels beside the wall, where a grazing line of sight must not take them for the wall itself.
  test::BoxWorld world = test::wall_behind("shed", {{{0, 0, 6}, {12, 4, 12}}});
  world.options.starts_m = {{0, -10, 3}};
  world.options.voxel_m = 0.2;
  const auto planning = world.prepare(0);
  for (int seed = 0; seed < test::repeats(1); ++seed) {
    NextBestViewPlanner explorer = explorer_of(*planning, world.options.sensor, planning->known_solid, seed);
    const sim::ExplorationLog log = sim::run_exploration(explorer, *planning->world, world.options.sensor);
    EXPECT_TRUE(log.photos.empty());
    EXPECT_EQ(explorer.trouble(), "");
    EXPECT_LT(length_m(log.trajectory_m), 250);  // It has to rule out a way in on every side, and through the roof.
  }
}

TEST(Explorer, TakesAndGivesTheSitesOwnFrame) {
  const Vector3 far_m(465'000, 5'249'000, 400);
  const Mesh room = test::room_with({test::column_before_target()});
  const geometry::World truth(room, 0);
  PhotoTarget target = test::wall_surface();
  target.box.center_m += far_m;
  const Vector3 start_m(0, 0, 2);
  // It knows the room, but not the column.
  Explorer explorer(Site::from_mesh(geometry::relative_to(-far_m, test::room_with()), {0.1}), target,
                    {.starts_m = {start_m + far_m}}, {}, test::on_cpu());
  std::vector<Pose> photos;
  Path flown_m;
  while (const std::optional<ExplorerOrder> order = explorer.next()) {
    for (const Vector3& point_m : order->path_m) flown_m.emplace_back(point_m - far_m);
    if (order->world_from_photo) photos.emplace_back(Eigen::Translation3d(-far_m) * *order->world_from_photo);
    DepthFrame frame = sim::sense_depth(truth, {}, level_pose(flown_m.back(), order->look_at_m - far_m));
    frame.world_from_sensor.pretranslate(far_m);
    explorer.observe(frame);
  }
  EXPECT_EQ(explorer.trouble(), "");
  EXPECT_LT((flown_m.back() - start_m).norm(), 1e-6);
  EXPECT_GT(test::least_clearance_m(truth, flown_m), 0.35);
  EXPECT_GT(sim::true_coverage(truth, find_target(site::model_from_mesh(room, 0.1), test::wall_target()), {}, photos),
            0.97);
  EXPECT_ERROR(explorer.observe({{4, 3}, Pose::Identity(), 5, {1, 2}}), InputError, "a distance for each pixel");
}

TEST(Target, ABoxThatFloatsBeforeItsWallIsDeepened) {
  const site::SiteModel model = site::model_from_mesh(test::room_with(), 0.1);
  EXPECT_EQ(find_target(model, test::wall_target()).deepened_m, 0);
  const Target target = find_target(model, {{5.7, 0, 3.5}, {2.4, 0.3, 1.8}, radians(90)});
  EXPECT_NEAR(target.deepened_m, 0.2, 1e-9);
  EXPECT_NEAR(static_cast<double>(target.surface.size()), 2.4 * 1.8 / (0.05 * 0.05), 100);
}

}  // namespace
}  // namespace vestige::plan
