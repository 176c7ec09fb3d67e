// 2,048 rollouts of 100 steps with every cost, and their weighted update.
#include "bench/kernels/rows.h"
#include "tests/reference/rollout.h"
#include "tests/support/rollout_case.h"

namespace vestige::bench {
namespace {

constexpr int kSamples = 2048;
constexpr int kSteps = 100;

void scalar(benchmark::State& state) {
  const test::RolloutCase c(kSamples, kSteps);
  measure(state, kSamples, [&] {
    benchmark::DoNotOptimize(reference::Rollouts<float>(c.problem, c.field, c.reference_m, c.nominal_mps2));
  });
}

void ours(benchmark::State& state, const kernels::Backend& backend) {
  const test::RolloutCase c(kSamples, kSteps);
  const auto sampler = backend.rollout_sampler(c.field);
  kernels::RolloutResult result;
  measure(state, kSamples, [&] { sampler->improve(c.problem, c.reference_m, c.nominal_mps2, result); });
}

}  // namespace

void add_rollout() { add_rows("rollout", scalar, ours); }

}  // namespace vestige::bench
