#include "host/bench/control_case.h"
#include "host/bench/particle_case.h"
#include "host/bench/trial.h"

#include "host/sense/frames.h"
#include "host/sim/raster.h"
#include "host/sim/sensor_rig.h"
#include "kernels/runtime/random.h"
#include "vestige/live_map.h"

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

/// Each run is the next of 24 frames, to and fro, of a camera that moves at a walk through the simulator's hall. With
/// `kJumps`, each is far from the last, so that the window moves and all is new.
template <bool kJumps>
class MapLive final : public Trial {
 public:
  explicit MapLive(const Setup& setup) : map_({}, Context(setup.run_options())) {
    const Camera camera{640, 480, radians(70)};
    lens_ = {camera.width, camera.height, Vector2::Constant(camera.focal_px()), camera.intrinsics().col(2).head<2>()};
    const Mesh hall = sim::sensor_hall();
    Bounds bounds_m;
    for (const Vector3& vertex_m : hall.vertices_m) bounds_m.extend(vertex_m);
    const sim::PoseOverTime laps = sim::laps_within(bounds_m);
    kernels::Random random(1);
    for (int i = 0; i < (kJumps ? 6 : 24); ++i) {
      const Pose pose = laps(i * (kJumps ? 4 : 1 / 30.0)) * sense::body_from_optical();
      std::vector<float> depths_m = sim::rasterize(hall, camera, pose).nearness;
      for (float& value : depths_m) value = 1 / (value + 0.001f * static_cast<float>(random.uniform(-1, 1)));
      frames_.emplace_back(pose, std::move(depths_m));
    }
    bytes = 4.0 * camera.width * camera.height;
  }

  void run() override {
    const std::size_t last = frames_.size() - 1, turn = runs_++ % (2 * last);
    const auto& [pose, depths_m] = frames_[std::min(turn, 2 * last - turn)];
    map_.add(lens_, depths_m, pose);
  }

 private:
  LiveMap map_;
  Lens lens_;
  std::vector<std::pair<Pose, std::vector<float>>> frames_;
  std::size_t runs_ = 0;
};

}  // namespace

std::vector<Work> flight_works() {
  return {
      {"rollout", "rollouts", "2,048 rollouts of 100 steps with every cost, and their mean", prepare<Rollouts>},
      {"rollout", "control_step", "A drone's whole control step: two such updates, the check and the aim",
       prepare<ControlStep>},
      {"particle", "particles", "20,000 poses of 90 beams", prepare<ScoreParticles>},
      {"live", "live_map", "A 640 x 480 depth frame into the live map, with its distances", prepare<MapLive<false>>},
      {"live", "live_map_anew", "The same from a new place each time", prepare<MapLive<true>>}};
}

}  // namespace vestige::bench
