#include <fmt/core.h>
#include <gtest/gtest.h>

#include "tests/support/paper_worlds.h"
#include "tests/support/repeats.h"

namespace vestige::plan {
namespace {

void print_run(const test::BoxWorld& world, int seed, const ViewPlan& plan, double coverage) {
  double quality = 0;
  for (const PlannedView& view : plan.views) quality += view.distortion * view.scale * view.added;
  fmt::print(
      "{}, seed {}: {} photos, {:.2f}% covered, quality {:.2f}, {:.0f} m, clearance {:.2f} m, {} changes of goal, {} "
      "of route\n",
      world.name, seed, plan.views.size(), 100 * coverage, quality, plan.routes.at(0).length_m,
      world.clearance_m(plan.routes[0].path_m), plan.goal_changes, plan.replans);
}

void expect_safe_round_trip(const test::BoxWorld& world, const ViewPlan& plan) {
  EXPECT_EQ(plan.shortfalls, std::vector<std::string>{});
  const Path& path_m = plan.routes.at(0).path_m;
  EXPECT_GT(world.clearance_m(path_m), 0.83);
  EXPECT_LT((path_m.back() - world.options.starts_m[0]).norm(), 1e-6);
  for (const PlannedView& view : plan.views) {
    EXPECT_TRUE(std::ranges::any_of(
        path_m, [&](const Vector3& at_m) { return (at_m - view.world_from_camera.translation()).norm() < 1e-6; }));
  }
}

TEST(PaperWorlds, AllFourSidesOfTheBuildingAreCovered) {
  const test::BoxWorld world = test::paper_world_in_2d();
  for (int seed = 0; seed < test::repeats(1); ++seed) {
    const ViewPlan plan = world.plan(seed);
    double least = 1;
    for (int side = 0; side < 4; ++side) least = std::min(least, world.coverage(plan.views, side));
    print_run(world, seed, plan, least);
    EXPECT_GE(least, 0.99);
    EXPECT_LE(plan.views.size(), 4);
    expect_safe_round_trip(world, plan);
  }
}

TEST(PaperWorlds, TwoPhotosCoverTheWallBehindEachObstacle) {
  for (const test::BoxWorld& world : test::paper_worlds_in_3d()) {
    for (int seed = 0; seed < test::repeats(1); ++seed) {
      const ViewPlan plan = world.plan(seed);
      print_run(world, seed, plan, world.coverage(plan.views));
      EXPECT_GE(world.coverage(plan.views), 0.995);
      EXPECT_LE(plan.views.size(), 2);
      expect_safe_round_trip(world, plan);
    }
  }
}

/// Of a square grid about a place.
std::vector<View> grid_of_views(ViewSearch& search, const Vector3& center_m, double step_m, int steps) {
  std::vector<View> views;
  for (int y = -steps; y <= steps; ++y) {
    std::vector<Vector3> row_m;
    for (int x = -steps; x <= steps; ++x) row_m.emplace_back(center_m + step_m * Vector3(x, y, 0));
    std::ranges::copy(search.score(row_m), std::back_inserter(views));
  }
  std::ranges::stable_sort(views, std::greater(), &View::score);
  return views;
}

/// The whole world every 0.5 m, and then round each of its 200 best places every 5 cm. The building is symmetric, so
/// several hills can tie but for the sampling of its points: a point at each end of two walls is 2% of a view. The top
/// of each is a best view.
std::vector<View> best_views(ViewSearch& search, const Vector3& center_m) {
  std::vector<View> tops = grid_of_views(search, center_m, 0.5, 100);
  tops.resize(200);
  for (View& top : tops) top = grid_of_views(search, top.position_m, 0.05, 5)[0];
  std::ranges::stable_sort(tops, std::greater(), &View::score);
  std::vector<View> bests;
  for (const View& top : tops) {
    const auto shares_its_hill = [&](const View& best) { return (best.position_m - top.position_m).norm() < 10; };
    if (top.score > 0.98 * tops[0].score && std::ranges::none_of(bests, shares_its_hill)) bests.push_back(top);
  }
  return bests;
}

TEST(PaperWorlds, TwentyParticlesEndNearABestViewOfAnExhaustiveSearch) {
  constexpr int kSeeds = 50;
  const auto planning = test::paper_world_in_2d().prepare(0);
  std::vector<Pose> photos;
  const auto search_with = [&](int seed) {
    auto search =
        std::make_unique<ViewSearch>(planning->target.surface, planning->scene(), planning->options.views, seed);
    Shown covered(search->points().size());
    for (const Pose& photo : photos)
      unite(covered, points_shown(search->points(), photo, search->options(), planning->scene().exact));
    search->want(covered);
    return search;
  };
  while (photos.size() < (test::repeats(1) > 1 ? 4 : 1)) {
    const std::vector<View> bests = best_views(*search_with(0), planning->target.box.center_m);
    double mean_m = 0;
    double worst_m = 0;
    double least_share = 1;
    for (int seed = 0; seed < kSeeds; ++seed) {
      const View found = search_with(seed)->search({}).at(0);
      double off_m = INFINITY;
      for (const View& best : bests) off_m = std::min(off_m, (found.position_m - best.position_m).norm());
      mean_m += off_m / kSeeds;
      worst_m = std::max(worst_m, off_m);
      least_share = std::min(least_share, found.score / bests[0].score);
    }
    photos.push_back(bests[0].pose());
    fmt::print(
        "photo {}, {} best views: {:.3f} m from one on average, {:.2f} at worst; at least {:.4f} of the best score\n",
        photos.size(), bests.size(), mean_m, worst_m, least_share);
    EXPECT_LT(mean_m, photos.size() == 1 ? 0.06 : 0.4);
  }
}

TEST(PaperWorlds, TheGpIsWithinFourPercentOfExactVisibility) {
  std::vector<test::BoxWorld> worlds = test::paper_worlds_in_3d();
  worlds.push_back(test::paper_world_in_2d());
  for (test::BoxWorld& world : worlds) {
    const auto planning = world.prepare(0);
    ViewSearch search(planning->target.sample(kPlannedPoints), planning->scene(), planning->options.views, 0);
    search.want(Shown(search.points().size()));
    kernels::Random random(1);
    const bool in_2d = world.options.views.in_2d;
    double error = 0;
    double sum = 0;
    for (int views = 0; views < 50;) {
      const Vector3 offset_m{random.uniform(-1, 1), random.uniform(-1, 1), random.uniform(-1, 1)};
      const View view = search.score({planning->target.box.center_m + (in_2d ? 35 : 15) * offset_m})[0];
      if (view.score <= 0) continue;
      const std::vector<PlannedView> photo = {{Eigen::Translation3d(planning->model->origin_m()) * view.pose()}};
      const double exact = in_2d ? (2 * world.coverage(photo, 0) + world.coverage(photo, 1) +
                                    2 * world.coverage(photo, 2) + world.coverage(photo, 3)) /
                                       6
                                 : world.coverage(photo);
      error += std::abs(view.gain - exact);
      sum += exact;
      ++views;
    }
    fmt::print("{}: the GP errs by {:.2f}% of the target, {:.2f}% of what is seen\n", world.name, 2 * error,
               100 * error / sum);
    EXPECT_LT(error / sum, 0.04);
  }
}

}  // namespace
}  // namespace vestige::plan
