#include <gmock/gmock.h>

#include "host/sim/chapel.h"
#include "host/sim/scanner.h"
#include "kernels/runtime/random.h"
#include "tests/support/expect_error.h"
#include "vestige/register_clouds.h"

namespace vestige {
namespace {

TEST(RegisterClouds, PlacesScansAndSaysWhyAStrangerHasNoPose) {
  sim::Chapel chapel = sim::make_chapel();
  const geometry::World world(std::move(chapel.mesh), 0);
  std::vector<Cloud> clouds;
  for (const int i : {0, 1})
    clouds.push_back(sim::scan_from(world, chapel.world_from_stations.at(i), {.step_rad = radians(0.7)}));
  kernels::Random random(1);
  std::generate_n(std::back_inserter(clouds.emplace_back().points_m), 20'000,
                  [&] { return Vector3(5 * random.normal3<Vector3>()); });
  const Registration result = register_clouds(clouds, {}, Context());
  const Pose truth = chapel.world_from_stations[0].inverse() * chapel.world_from_stations[1];
  EXPECT_LT((result.poses.at(1).value().matrix() - truth.matrix()).norm(), 0.01);
  EXPECT_EQ(result.reasons.at(1), "");
  EXPECT_FALSE(result.poses.at(2).has_value());
  EXPECT_NE(result.reasons.at(2), "");
  EXPECT_ERROR(register_clouds(clouds, {.keeps_frame = true}, Context()), InputError,
               "cloud 0: has no starting pose, which `keeps_frame` needs");
}

}  // namespace

}  // namespace vestige
