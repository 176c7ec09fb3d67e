#include "tests/reference/rollout.h"

#include "host/bench/rollout_case.h"
#include "kernels/rollout/rollout_setup.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Rollout);

TEST_P(Rollout, MatchesTheReferenceInCostsAndUpdate) {
  const auto sampler = backend().rollout_sampler(bench::RolloutCase(1, 0).field);
  for (const auto& [samples, steps] : {std::pair{1, 1}, {31, 33}, {33, 31}, {129, 0}, {1021, 40}, {40, 150}}) {
    SCOPED_TRACE(testing::Message() << samples << " samples of " << steps << " steps");
    bench::RolloutCase c(samples, steps);
    c.problem.pyramid.mirrored = samples != 33;
    DistanceField live = c.field;
    live.first_node_m.y -= 1.1f;
    const PackedField packed(live);
    if (samples % 2 == 1) {
      c.problem.live = c.problem.moving = {0.2f, 0.2f, 1.1f};
      c.problem.live_field = packed.view();
      c.problem.spread_mps = 0.05f;
      c.problem.movers[c.problem.mover_count++] = {{-1, -1.2f, -1}, {0.5f, 0, 0}, 0.2f, 0.6f};
      c.problem.movers[c.problem.mover_count++] = {{3, 0, 1.3f}, {-0.7f, 0.1f, 0}, 0.3f, 0.1f};
    }
    RolloutResult result;
    sampler->improve(c.problem, c.reference_m, c.nominal_mps2, result);
    const reference::Rollouts<double> expected(c.problem, c.field, c.reference_m, c.nominal_mps2, &live);
    ASSERT_EQ(result.costs.size(), samples);
    for (int i = 0; i < samples; ++i)
      ASSERT_NEAR(result.costs[i], expected.costs[i], 1e-3 * (1 + expected.costs[i])) << i;
    const auto best = std::ranges::min_element(expected.costs) - expected.costs.begin();
    for (int k = 0; k < steps; ++k) {
      ASSERT_LT((expected.mean[k] - result.mean_controls_mps2[k]).norm(), 1e-3) << k;
      ASSERT_LT((expected.controls[best * steps + k] - result.best_controls_mps2[k]).norm(), 1e-4) << k;
    }
  }
}

TEST_P(Rollout, RepeatedUpdatesLeadAwayFromAnObstacle) {
  bench::RolloutCase c(256, 30);
  c.problem.temperature = 0.5f;
  c.problem.view.weight = c.problem.other_drone.weight = 0;
  const PackedField field(c.field);
  std::ranges::fill(c.nominal_mps2, Float3{1.5f, 0, 0});  // Straight into the column.
  ASSERT_LT(field.margin_m(c.problem, c.nominal_mps2), 0);
  const auto sampler = backend().rollout_sampler(c.field);
  RolloutResult result;
  for (c.problem.seed = 0; c.problem.seed < 10; ++c.problem.seed) {
    sampler->improve(c.problem, c.reference_m, c.nominal_mps2, result);
    c.nominal_mps2 = result.mean_controls_mps2;
  }
  EXPECT_GT(field.margin_m(c.problem, c.nominal_mps2), 0.05);
}

TEST_P(Rollout, RefusesAProblemWithoutSamples) {
  const bench::RolloutCase c(0, 5);
  RolloutResult result;
  EXPECT_ERROR(backend().rollout_sampler(c.field)->improve(c.problem, c.reference_m, c.nominal_mps2, result),
               InputError, "samples");
}

TEST(ViewDistance, IsNegativeInsideTheViewAndItsMirrorImage) {
  const float half = std::sqrt(0.5f);
  ViewPyramid pyramid{.cos_half_width = half, .sin_half_width = half, .cos_half_height = half, .sin_half_height = half};
  EXPECT_FLOAT_EQ(distance_to_view_m(pyramid, {0, 0, 2}), -2 * half);
  EXPECT_FLOAT_EQ(distance_to_view_m(pyramid, {0, 0, -2}), -2 * half);
  EXPECT_FLOAT_EQ(distance_to_view_m(pyramid, {-3, 0, 1}), 2 * half);
  pyramid.mirrored = false;
  EXPECT_GT(distance_to_view_m(pyramid, {0, 0, -2}), 1);
}

}  // namespace
}  // namespace vestige::kernels
