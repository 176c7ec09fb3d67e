#include <cstring>

#include "kernels/particle/particle.h"
#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/particle/misfit.inl"

namespace {

constexpr int kThreads = 128;
constexpr std::size_t kFloatsPerBeam = sizeof(BeamEnd) / sizeof(float);

/// One thread a particle. `input` is the beams, and then x, y, z, cosine and sine of all particles.
__global__ void __launch_bounds__(kThreads) score_particles(WordFieldView field, const float* input, int beams,
                                                            std::size_t count, float cap_m, float* misfits_m2) {
  auto* shared_beams = dynamic_shared<BeamEnd>();
  for (int i = static_cast<int>(threadIdx.x); i < beams; i += kThreads) {
    const float* beam = input + kFloatsPerBeam * i;
    shared_beams[i] = {{beam[0], beam[1], beam[2]}, beam[3]};
  }
  __syncthreads();
  const std::size_t particle = global_thread();
  if (particle >= count) return;
  const float* own = input + kFloatsPerBeam * beams + particle;
  misfits_m2[particle] = particle_misfit_m2(field, {own[0], own[count], own[2 * count]}, own[3 * count], own[4 * count],
                                            shared_beams, beams, cap_m);
}

class CudaParticleScorer final : public ParticleScorer {
 public:
  explicit CudaParticleScorer(const DistanceField& field)
      : field_{field.first_node_m, 1 / field.spacing_m, field.size, nullptr} {
    field_.words = words_.upload(words_of(field), stream_);
  }

  /// One copy in, one launch, one copy out and one wait.
  void score(const Particles& particles, const std::vector<BeamEnd>& beams, float cap_m,
             std::vector<float>& misfits_m2) override {
    prepare_scoring(particles, beams, misfits_m2);
    const std::size_t count = misfits_m2.size();
    if (count == 0) return;
    float* input = input_.resize(kFloatsPerBeam * beams.size() + 5 * count);
    if (!beams.empty()) std::memcpy(input, beams.data(), beams.size() * sizeof(BeamEnd));
    input = pack(particles.position_m, input + kFloatsPerBeam * beams.size());
    std::copy_n(particles.sin_yaw.begin(), count, std::copy_n(particles.cos_yaw.begin(), count, input));
    const float* fetched = output_.resize(count);
    launch(score_particles, cover(count, kThreads, beams.size() * sizeof(BeamEnd)), stream_, field_,
           input_.send(stream_), static_cast<int>(beams.size()), count, cap_m, output_.device());
    output_.fetch(stream_);
    stream_.wait();
    std::copy_n(fetched, count, misfits_m2.begin());
  }

 private:
  Stream stream_;
  WordFieldView field_;
  DeviceBuffer<std::int32_t> words_;
  TransferBuffer<float, Use::cached> input_;
  TransferBuffer<float> output_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::ParticleScorer> vestige::kernels::make_cuda_particle_scorer(
    const DistanceField& field) {
  return std::make_unique<one_lane::CudaParticleScorer>(field);
}
