// A swarm of 20 views with 256 samples each, at 1,000 target points.
#include "bench/kernels/rows.h"
#include "tests/reference/gp.h"
#include "tests/support/random.h"

namespace vestige::bench {
namespace {

using namespace kernels;

struct Case {
  GpHyperparameters hyperparameters{.length_m = 0.5f, .signal = 1, .noise = 0.2f};
  Points query_m;
  GpSwarm swarm;

  Case() {
    test::Random random(1);
    query_m = random.points(1000, 1);
    while (swarm.views() < 20) {
      for (int i = 0; i < 256; ++i) swarm.add_sample(random.point(1), static_cast<float>(random.integer(0, 1)));
      swarm.end_view();
    }
  }
};

void scalar(benchmark::State& state) {
  const Case c;
  measure(state, c.swarm.views(), [&] {
    for (std::size_t view = 0; view < c.swarm.views(); ++view) {
      benchmark::DoNotOptimize(reference::gp_means<float>(c.swarm, view, c.hyperparameters, c.query_m));
    }
  });
}

void ours(benchmark::State& state, const Backend& backend) {
  const Case c;
  const auto solver = backend.gp_solver(c.query_m);
  std::vector<float> means;
  measure(state, c.swarm.views(), [&] { solver->posterior_means(c.swarm, c.hyperparameters, means); });
}

}  // namespace

void add_gp() { add_rows("gp", scalar, ours); }

}  // namespace vestige::bench
