#include "host/bench/control_case.h"
#include "host/bench/particle_case.h"
#include "host/bench/trial.h"

namespace vestige::bench {
namespace {

// Noise 15, motion 49, tracking and effort 20, three hazards 100, the mean 6.
constexpr double kOperationsPerStep = 190;

class Rollouts final : public Trial {
 public:
  explicit Rollouts(const Setup& setup) : sampler_(setup.backend.rollout_sampler(case_.field)) {
    operations = kOperationsPerStep * case_.problem.samples * static_cast<double>(case_.reference_m.size());
  }

  void run() override { sampler_->improve(case_.problem, case_.reference_m, case_.nominal_mps2, result_); }

  /// The logarithm of each cost.
  [[nodiscard]] std::vector<double> answer() const override {
    std::vector<double> logarithms(result_.costs.size());
    std::ranges::transform(result_.costs, logarithms.begin(), [](double cost) { return std::log(cost); });
    return logarithms;
  }

 private:
  RolloutCase case_;
  std::unique_ptr<kernels::RolloutSampler> sampler_;
  kernels::RolloutResult result_;
};

class ControlStep final : public Trial {
 public:
  explicit ControlStep(const Setup& setup) : case_(setup.backend) { operations = 2 * kOperationsPerStep * 2048 * 100; }

  void run() override { case_.step(); }

 private:
  ControlCase case_;
};

class ScoreParticles final : public Trial {
 public:
  explicit ScoreParticles(const Setup& setup) : scorer_(setup.backend.particle_scorer(case_.field)) {
    constexpr double kPerBeam = 20;
    operations = kPerBeam * static_cast<double>(case_.particles.cos_yaw.size() * case_.beams.size());
  }

  void run() override { scorer_->score(case_.particles, case_.beams, 1, misfits_m2_); }

  [[nodiscard]] std::vector<double> answer() const override { return {misfits_m2_.begin(), misfits_m2_.end()}; }

 private:
  ParticleCase case_;
  std::unique_ptr<kernels::ParticleScorer> scorer_;
  std::vector<float> misfits_m2_;
};

}  // namespace

std::vector<Work> flight_works() {
  return {{"rollout", "rollouts", "2,048 rollouts of 100 steps with every cost, and their mean", prepare<Rollouts>},
          {"rollout", "control_step", "A drone's whole control step: two such updates, the check and the aim",
           prepare<ControlStep>},
          {"particle", "particles", "20,000 poses of 90 beams", prepare<ScoreParticles>}};
}

}  // namespace vestige::bench
