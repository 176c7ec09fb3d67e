// The kernels that a flight cannot do without. When the GPU fails, the same call goes on on the CPU.
#pragma once

#include "kernels/backends/backend.h"
#include "kernels/particle/particle.h"
#include "vestige/error.h"

namespace vestige::kernels {

/// For the user.
inline std::string gpu_fault_text(const DeviceError& error) {
  return std::string("the GPU failed, and the CPU took over (") + error.what() + ")";
}

/// A family's object on the GPU, and a spare on the CPU. The spare is made at the start, since that takes longer than a
/// control step.
template <class Family>
class Failover : public Family {
 public:
  /// Empty until the GPU has failed, and then a sentence for the user.
  [[nodiscard]] const std::string& gpu_fault() const { return gpu_fault_; }

 protected:
  using Factory = std::unique_ptr<Family> (*)(const DistanceField& field);

  Failover(const Backend& backend, Factory Backend::*make, const DistanceField& field)
      : cpu_((cpu_backend().*make)(field)) {
    if (backend.kind != "cpu") survives([&] { gpu_ = (backend.*make)(field); });
  }

  template <class Call>
  void run(Call call) {
    if (gpu_ == nullptr || !gpu_fault_.empty() || !survives([&] { call(*gpu_); })) call(*cpu_);
  }

 private:
  /// The failed object is kept, since freeing its memory could wait on the GPU.
  template <class Call>
  bool survives(Call call) {
    try {
      call();
    } catch (const DeviceError& error) {
      gpu_fault_ = gpu_fault_text(error);
    }
    return gpu_fault_.empty();
  }

  std::unique_ptr<Family> cpu_, gpu_;
  std::string gpu_fault_;
};

class FailoverSampler final : public Failover<RolloutSampler> {
 public:
  FailoverSampler(const Backend& backend, const DistanceField& field)
      : Failover(backend, &Backend::rollout_sampler, field) {}

  void improve(const RolloutProblem& problem, const std::vector<Float3>& reference_m,
               const std::vector<Float3>& nominal_mps2, RolloutResult& result) override {
    run([&](RolloutSampler& sampler) { sampler.improve(problem, reference_m, nominal_mps2, result); });
  }
};

class FailoverScorer final : public Failover<ParticleScorer> {
 public:
  FailoverScorer(const Backend& backend, const DistanceField& field)
      : Failover(backend, &Backend::particle_scorer, field) {}

  void score(const Particles& particles, const std::vector<BeamEnd>& beams, float cap_m,
             std::vector<float>& misfits_m2) override {
    run([&](ParticleScorer& scorer) { scorer.score(particles, beams, cap_m, misfits_m2); });
  }
};

}  // namespace vestige::kernels
