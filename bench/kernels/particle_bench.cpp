// 20,000 particles of 90 beams.
#include "bench/kernels/rows.h"
#include "tests/reference/particle.h"
#include "tests/support/particle_case.h"

namespace vestige::bench {
namespace {

constexpr std::size_t kParticles = 20'000;
constexpr std::size_t kBeams = 90;

void scalar(benchmark::State& state) {
  const test::ParticleCase c(kParticles, kBeams);
  measure(state, kParticles,
          [&] { benchmark::DoNotOptimize(reference::particle_misfits_m2(c.field, c.particles, c.beams, 1.0f)); });
}

void ours(benchmark::State& state, const kernels::Backend& backend) {
  const test::ParticleCase c(kParticles, kBeams);
  const auto scorer = backend.particle_scorer(c.field);
  std::vector<float> misfits_m2;
  measure(state, kParticles, [&] { scorer->score(c.particles, c.beams, 1, misfits_m2); });
}

}  // namespace

void add_particle() { add_rows("particle", scalar, ours); }

}  // namespace vestige::bench
