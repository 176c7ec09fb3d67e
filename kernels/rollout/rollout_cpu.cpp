#include <algorithm>
#include <cmath>

#include "kernels/rollout/rollout_setup.h"
#include "kernels/runtime/aligned_room.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/rollout/rollout_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/rollout/flight_cost.inl"

// Controls are kept in tiles of kMaxLanes samples, [tile][step][axis][sample], so a flight writes memory in order.

/// A whole step is one chain of waits, and too long for the processor to see past. So some steps at a time go through
/// each part of it.
void fly_range(const RolloutProblem& problem, const PackedFieldView& field, const std::vector<Float3>& reference_m,
               const std::vector<Float3>& nominal_mps2, std::size_t begin, std::size_t end, float* controls,
               float* costs) {
  constexpr int kStepsAtOnce = 32;
  const int steps = static_cast<int>(nominal_mps2.size());
  Real3 drawn_mps2[kStepsAtOnce] = {};
  Real3 positions_m[kStepsAtOnce] = {};
  for (std::size_t first = begin; first < end; first += kLanes) {
    float* control = controls + first / kMaxLanes * kMaxLanes * 3 * steps + first % kMaxLanes;
    Sample sample(problem, lane_index() + static_cast<int>(first));
    Real cost = 0.0f;
    for (int step = 0; step < steps; step += kStepsAtOnce) {
      const int count = std::min(kStepsAtOnce, steps - step);
      for (int i = 0; i < count; ++i)
        drawn_mps2[i] = sample.draw_control_mps2(problem, nominal_mps2[step + i], step + i);
      for (int i = 0; i < count; ++i, control += std::size_t{3} * kMaxLanes) {
        cost = cost + sample.fly_step(problem, drawn_mps2[i], reference_m[step + i], control, kMaxLanes);
        positions_m[i] = sample.flight.position_m;
      }
      for_each_keep_out(problem, field, [&](const KeepOut& zone, const auto& distance_m) HWY_ATTR {
        for (int i = 0; i < count; ++i) cost = cost + barrier_cost(zone, distance_m(positions_m[i], step + i));
      });
    }
    store_some(cost, costs + first, end - first);
  }
}

/// Fills `weights`, which is padded with zeros, and returns their sum.
float weigh(const RolloutProblem& problem, const std::vector<float>& costs, float least_cost, float* weights) {
  Real total = 0.0f;
  for (std::size_t first = 0; first < costs.size(); first += kLanes) {
    const std::size_t left = costs.size() - first;
    store_some(sample_weight(problem, load_some(&costs[first], left), least_cost), weights + first, left);
    total = total + load(weights + first);
  }
  return sum_of_lanes(total);
}

Float3 weighted_control(const float* controls, const std::vector<float>& weights, std::size_t steps, std::size_t step) {
  constexpr std::size_t kTile = kMaxLanes;
  Real3 sum{0.0f, 0.0f, 0.0f};
  for (std::size_t first = 0; first < weights.size(); first += kLanes) {
    const float* x = controls + (first / kTile * steps + step) * 3 * kTile + first % kTile;
    sum = sum + load(PointsView{x, x + kTile, x + 2 * kTile}, 0) * load(&weights[first]);
  }
  return {sum_of_lanes(sum.x), sum_of_lanes(sum.y), sum_of_lanes(sum.z)};
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(fly_range);
HWY_EXPORT(weigh);
HWY_EXPORT(weighted_control);

class CpuRolloutSampler final : public RolloutSampler {
 public:
  explicit CpuRolloutSampler(const DistanceField& field) : field_(field) {}

  void improve(const RolloutProblem& problem, const std::vector<Float3>& reference_m,
               const std::vector<Float3>& nominal_mps2, RolloutResult& result) override {
    const Profiled profiled(Work::kernels);
    constexpr std::size_t kTile = kMaxLanes;
    constexpr std::size_t kSamplesPerTask = 2 * kTile;
    constexpr std::size_t kStepsPerTask = 10;
    prepare_rollouts(problem, reference_m, nominal_mps2, result);
    const std::size_t steps = nominal_mps2.size();
    weights_.assign(round_up(result.costs.size(), kTile), 0.0f);
    float* controls = aligned_room(controls_, weights_.size() * steps * 3);
    parallel_chunks(result.costs.size(), kSamplesPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(fly_range)
      (problem, field_.view(), reference_m, nominal_mps2, begin, end, controls, result.costs.data());
    });

    const auto best = static_cast<std::size_t>(std::ranges::min_element(result.costs) - result.costs.begin());
    const float total = HWY_DYNAMIC_DISPATCH(weigh)(problem, result.costs, result.costs[best], weights_.data());
    parallel_chunks(steps, kStepsPerTask, [&](std::size_t begin, std::size_t end) {
      for (std::size_t step = begin; step < end; ++step) {
        const Float3 sum = HWY_DYNAMIC_DISPATCH(weighted_control)(controls, weights_, steps, step);
        result.mean_controls_mps2[step] = {sum.x / total, sum.y / total, sum.z / total};
        const float* x = &controls[(best / kTile * steps + step) * 3 * kTile + best % kTile];
        result.best_controls_mps2[step] = {x[0], x[kTile], x[2 * kTile]};
      }
    });
  }

 private:
  PackedField field_;
  std::vector<float> controls_, weights_;
};

}  // namespace

std::unique_ptr<RolloutSampler> make_cpu_rollout_sampler(const DistanceField& field) {
  return std::make_unique<CpuRolloutSampler>(field);
}

}  // namespace vestige::kernels
#endif
