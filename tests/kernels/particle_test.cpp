#include "tests/reference/particle.h"

#include "host/bench/particle_case.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Particle);

TEST_P(Particle, MatchesTheReference) {
  const auto scorer = backend().particle_scorer(bench::ParticleCase(0, 0).field);
  std::vector<float> misfits_m2;
  for (const std::size_t count : test::kAwkwardSizes) {
    const bench::ParticleCase c(count, count == 31 ? 0 : 150);
    scorer->score(c.particles, c.beams, 1.5f, misfits_m2);
    EXPECT_THAT(misfits_m2, testing::Pointwise(testing::FloatNear(1e-3f),
                                               reference::particle_misfits_m2(c.field, c.particles, c.beams, 1.5)));
  }
  EXPECT_ERROR(scorer->score({}, std::vector<BeamEnd>(kMaxBeamEnds + 1), 1, misfits_m2), InputError, "2048 beams");
}

}  // namespace
}  // namespace vestige::kernels
