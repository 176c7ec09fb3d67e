// A swarm of 20 views with 128 rays each, of 1,000 target points that are partly hidden.
#include "bench/kernels/rows.h"
#include "tests/reference/gp.h"
#include "tests/reference/raycast.h"
#include "tests/support/shot_case.h"

namespace vestige::bench {
namespace {

using namespace kernels;

Points swarm_m() {
  Points positions_m;
  for (int i = 0; i < 20; ++i) positions_m.push_back({0.2f * static_cast<float>(i - 10), -6, 0});
  return positions_m;
}

/// Only the rays and the GP.
void scalar(benchmark::State& state) {
  const test::ShotCase c(1000);
  const Points positions_m = swarm_m();
  const reference::VoxelWalker<float> walker(0.1f, c.plate, {});
  measure(state, positions_m.size(), [&] {
    for (std::size_t view = 0; view < positions_m.size(); ++view) {
      GpSwarm samples;
      for (int i = 0; i < c.rules.rays; ++i) {
        const reference::Vector3<float> sight_m = reference::Vector3<float>(c.target.position_m[i]) - positions_m[view];
        const float length_m = std::sqrt(sight_m.squared_norm());
        samples.add_sample(
            c.target.position_m[i],
            walker.cast(positions_m[view], sight_m * (1 / length_m), length_m).kind == kHitNothing ? 1 : 0);
      }
      samples.end_view();
      benchmark::DoNotOptimize(reference::gp_means<float>(samples, 0, c.hyperparameters, c.target.position_m));
    }
  });
}

void ours(benchmark::State& state, const Backend& backend) {
  const test::ShotCase c(1000);
  const Points positions_m = swarm_m();
  const auto scene = backend.raycaster(make_ray_grid(0.1f, c.plate));
  const auto scorer = backend.shot_scorer(c.target, c.rules);
  std::vector<ShotScore> scores;
  measure(state, positions_m.size(), [&] { scorer->score(*scene, positions_m, c.hyperparameters, scores); });
}

}  // namespace

void add_shot() { add_rows("shot", scalar, ours); }

}  // namespace vestige::bench
