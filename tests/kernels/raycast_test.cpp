#include "tests/reference/raycast.h"

#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Raycast);

RayHits cast(const Backend& backend, const RayGrid& grid, const Rays& rays) {
  RayHits hits;
  backend.raycaster(grid)->cast(rays, hits);
  return hits;
}

TEST_P(Raycast, MatchesAWalkThroughEveryVoxel) {
  test::Random random(1);
  std::vector<Int3> occupied;
  std::vector<Int3> target;
  for (int clump = 0; clump < 60; ++clump) {  // Clumps leave empty words, bricks and regions between them.
    const Int3 centre = random.voxel(110);
    for (int i = 0; i < 2500; ++i) {
      const Int3 d = random.voxel(14);
      (clump % 3 == 0 ? target : occupied).push_back({centre.x + d.x, centre.y + d.y, centre.z + d.z});
    }
  }
  const auto raycaster = backend().raycaster(make_ray_grid(0.1f, occupied, target));
  const reference::VoxelWalker<double> walker(0.1f, occupied, target);
  std::array<int, 3> kinds{};
  for (const std::size_t count : test::kAwkwardSizes) {
    Rays rays;
    while (rays.size() < count) rays.push_back(random.point(14), random.direction(), random.uniform(0, 40));
    RayHits hits;
    raycaster->cast(rays, hits);
    ASSERT_EQ(hits.kind.size(), count);
    for (std::size_t i = 0; i < count; ++i) {
      const auto expected = walker.cast(rays.origin_m[i], rays.direction[i], rays.length_m[i]);
      ASSERT_EQ(hits.kind[i], expected.kind) << i << " of " << count;
      ASSERT_NEAR(hits.distance_m[i], expected.distance_m, 1e-3) << i << " of " << count;
      ++kinds[expected.kind];
    }
  }
  EXPECT_THAT(kinds, testing::Each(testing::Gt(50)));
}

TEST_P(Raycast, TheNearestHitDecidesAlongEachAxis) {
  const RayGrid grid = make_ray_grid(0.5f, {{-4, 0, 0}, {0, 90, 0}}, {{-200, 0, 0}, {0, 0, 7}});
  Rays rays;
  for (const Float3 direction : {Float3{-1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 0}}) {
    rays.push_back({0.25f, 0.25f, 0.25f}, direction, 500);
  }
  rays.push_back({-300, 0.25f, 0.25f}, {1, 0, 0}, 500);  // From outside the grid.
  rays.push_back({-1.75f, 0.25f, 0.25f}, {0, 1, 0}, 1);  // From inside a voxel.
  rays.push_back({0.25f, 0.25f, 0.25f}, {0, 0, 1}, 3);   // Too short.
  const RayHits hits = cast(backend(), grid, rays);
  EXPECT_THAT(hits.kind, testing::ElementsAre(kHitObstacle, kHitObstacle, kHitTarget, kHitNothing, kHitTarget,
                                              kHitObstacle, kHitNothing));
  EXPECT_THAT(hits.distance_m, testing::ElementsAre(1.75f, 44.75f, 3.25f, 500, 200, 0, 3));
}

TEST_P(Raycast, DoesNotSlipBetweenVoxelsThatShareAnEdge) {
  Rays rays;
  rays.push_back({0.5f, 0.5f, 0.5f}, {std::sqrt(0.5f), std::sqrt(0.5f), 0}, 10);
  EXPECT_EQ(cast(backend(), make_ray_grid(1, {{2, 1, 0}, {1, 2, 0}, {0, 0, 5}}), rays).kind[0], kHitObstacle);
}

TEST_P(Raycast, BrokenRaysAndEmptyMapsHitNothing) {
  Rays rays;
  rays.push_back({NAN, 0, 0}, {1, 0, 0}, 10);
  rays.push_back({0, 0, 0}, {INFINITY, 0, 0}, 10);
  rays.push_back({0.5f, 0.5f, 0.5f}, {1, 0, 0}, NAN);
  rays.push_back({1.5f, 0.5f, 0.5f}, {0, 0, 0}, INFINITY);
  rays.push_back({0.5f, 1.5f, 0.5f}, {1, 0, 0}, INFINITY);
  EXPECT_THAT(cast(backend(), make_ray_grid(1, {{0, 0, 0}, {3, 0, 0}}), rays).kind, testing::Each(kHitNothing));
  EXPECT_THAT(cast(backend(), make_ray_grid(1, {}), rays).kind, testing::Each(kHitNothing));
}

TEST(RayGrid, RefusesVoxelsTooFarApart) {
  EXPECT_ERROR(make_ray_grid(1, {{-500000, -500000, -500000}, {500000, 500000, 500000}}), InputError, "too large");
}

}  // namespace
}  // namespace vestige::kernels
