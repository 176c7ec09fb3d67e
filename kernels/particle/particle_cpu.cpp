#include "kernels/particle/particle.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/particle/particle_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/particle/misfit.inl"

void score_particle_range(const WordFieldView& field, const Particles& particles, const std::vector<BeamEnd>& beams,
                          float cap_m, std::size_t begin, std::size_t end, float* misfits_m2) {
  for (std::size_t first = begin; first < end; first += kLanes) {
    const std::size_t left = end - first;
    store_some(
        particle_misfit_m2(field, load_some(particles.position_m.view(), first, left),
                           load_some(&particles.cos_yaw[first], left), load_some(&particles.sin_yaw[first], left),
                           beams.data(), static_cast<int>(beams.size()), cap_m),
        misfits_m2 + first, left);
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(score_particle_range);

class CpuParticleScorer final : public ParticleScorer {
 public:
  explicit CpuParticleScorer(const DistanceField& field)
      : words_(words_of(field)), field_{field.first_node_m, 1 / field.spacing_m, field.size, words_.data()} {}

  void score(const Particles& particles, const std::vector<BeamEnd>& beams, float cap_m,
             std::vector<float>& misfits_m2) override {
    const Profiled profiled(Work::kernels);
    constexpr std::size_t kParticlesPerTask = 128;
    prepare_scoring(particles, beams, misfits_m2);
    parallel_chunks(misfits_m2.size(), kParticlesPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(score_particle_range)(field_, particles, beams, cap_m, begin, end, misfits_m2.data());
    });
  }

 private:
  std::vector<std::int32_t> words_;
  WordFieldView field_;
};

}  // namespace

std::unique_ptr<ParticleScorer> make_cpu_particle_scorer(const DistanceField& field) {
  return std::make_unique<CpuParticleScorer>(field);
}

}  // namespace vestige::kernels
#endif
