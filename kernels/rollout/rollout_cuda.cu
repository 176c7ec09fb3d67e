#include "kernels/rollout/rollout_setup.h"
#include "kernels/runtime/cuda_buffer.cuh"
#include "kernels/runtime/cuda_reduce.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/rollout/flight_cost.inl"

namespace {

constexpr int kThreads = 128;
constexpr int kWarps = kThreads / kWarpSize;

constexpr int kFlightWarps = 8;
constexpr int kStepsAtOnce = 32;

/// Of `controls`, which is [step][axis][sample].
VESTIGE_HD std::size_t stride_of(const RolloutProblem& problem) { return round_up(problem.samples, kWarpSize); }

/// A block flies one sample a lane. Only the dynamics must go step by step, so the first warp does those, and all warps
/// share out the steps' hazards, whose look-ups take longest. `plan` is the reference and then the nominal controls.
__global__ void __launch_bounds__(kFlightWarps* kWarpSize)
    fly_samples(RolloutProblem problem, PackedFieldView field, const Float3* __restrict__ plan, int steps,
                float* controls, float* costs) {
  __shared__ float positions_m[kStepsAtOnce][3][kWarpSize];
  __shared__ float cost_per_warp[kFlightWarps][kWarpSize];
  const auto lane = static_cast<int>(threadIdx.x % kWarpSize);
  const auto warp = static_cast<int>(threadIdx.x / kWarpSize);
  const int number = static_cast<int>(blockIdx.x) * kWarpSize + lane;
  const std::size_t stride = stride_of(problem);
  Sample sample(problem, number);
  float cost = 0;
  for (int first = 0; first < steps; first += kStepsAtOnce) {
    const int count = min(kStepsAtOnce, steps - first);
    for (int step = first; warp == 0 && step < first + count; ++step) {
      const Real3 drawn_mps2 = sample.draw_control_mps2(problem, plan[steps + step], step);
      cost += sample.fly_step(problem, drawn_mps2, plan[step], controls + 3 * stride * step + number, stride);
      positions_m[step - first][0][lane] = sample.flight.position_m.x;
      positions_m[step - first][1][lane] = sample.flight.position_m.y;
      positions_m[step - first][2][lane] = sample.flight.position_m.z;
    }
    __syncthreads();
    for (int i = warp; i < count; i += kFlightWarps) {
      const Real3 position_m{positions_m[i][0][lane], positions_m[i][1][lane], positions_m[i][2][lane]};
      for_each_keep_out(problem, field, [&](const KeepOut& zone, const auto& distance_m) {
        cost += barrier_cost(zone, distance_m(position_m, first + i));
      });
    }
    cost_per_warp[warp][lane] = cost;
    __syncthreads();
  }
  if (warp != 0 || number >= problem.samples) return;
  for (int other = 1; other < kFlightWarps && steps > 0; ++other) cost += cost_per_warp[other][lane];
  costs[number] = cost;
}

/// One block for each axis of each step. Each finds the weights for itself, which is cheaper than another launch.
__global__ void __launch_bounds__(kThreads)
    average_controls(RolloutProblem problem, const float* controls, const float* costs, float* mean, float* best) {
  __shared__ float cost_per_warp[kWarps];
  __shared__ float total_per_warp[kWarps];
  __shared__ float sum_per_warp[kWarps];
  __shared__ int sample_per_warp[kWarps];
  const float* row = controls + blockIdx.x * stride_of(problem);
  const auto thread = static_cast<int>(threadIdx.x);

  float least_cost = INFINITY;
  for (int i = thread; i < problem.samples; i += kThreads) least_cost = fminf(least_cost, costs[i]);
  least_cost = reduce_block(least_cost, Least{}, cost_per_warp);

  int best_sample = problem.samples - 1;
  float total = 0;
  float sum = 0;
  for (int i = thread; i < problem.samples; i += kThreads) {
    const float weight = sample_weight(problem, costs[i], least_cost);
    total += weight;
    sum += weight * row[i];
    if (costs[i] <= least_cost) best_sample = min(best_sample, i);
  }
  total = reduce_block(total, Sum{}, total_per_warp);
  sum = reduce_block(sum, Sum{}, sum_per_warp);
  best_sample = reduce_block(best_sample, Least{}, sample_per_warp);
  if (thread == 0) {
    mean[blockIdx.x] = sum / total;
    best[blockIdx.x] = row[best_sample];
  }
}

class CudaRolloutSampler final : public RolloutSampler {
 public:
  explicit CudaRolloutSampler(const PackedField& field) : field_(field.view()) {
    field_.squares = squares_.upload(field.squares(), stream_);
  }

  /// One copy in, and one for a live field; two launches, one copy out and one wait.
  void improve(const RolloutProblem& given, const std::vector<Float3>& reference_m,
               const std::vector<Float3>& nominal_mps2, RolloutResult& result) override {
    prepare_rollouts(given, reference_m, nominal_mps2, result);
    RolloutProblem problem = given;
    if (given.live.weight > 0) {
      const Int3 size = given.live_field.size;
      const std::size_t nodes = static_cast<std::size_t>(size.x) * size.y * size.z;
      std::copy_n(given.live_field.squares, nodes, live_squares_.resize(nodes));
      problem.live_field.squares = live_squares_.send(stream_);
    }
    const std::size_t steps = nominal_mps2.size();
    const std::size_t values = 3 * steps;
    const std::size_t samples = result.costs.size();
    std::copy(nominal_mps2.begin(), nominal_mps2.end(),
              std::copy(reference_m.begin(), reference_m.end(), plan_.resize(2 * steps)));
    const float* fetched = output_.resize(2 * values + samples);
    float* mean = output_.device();
    float* costs = mean + 2 * values;
    launch(fly_samples, cover(stride_of(problem) * kFlightWarps, kFlightWarps * kWarpSize), stream_, problem, field_,
           plan_.send(stream_), static_cast<int>(steps), controls_.reserve(values * stride_of(problem)), costs);
    launch(average_controls, {dim3(static_cast<unsigned>(values)), kThreads}, stream_, problem, controls_.get(), costs,
           mean, mean + values);
    output_.fetch(stream_);
    stream_.wait();
    for (std::size_t step = 0; step < steps; ++step) {
      const float* x = fetched + 3 * step;
      result.mean_controls_mps2[step] = {x[0], x[1], x[2]};
      result.best_controls_mps2[step] = {x[values], x[values + 1], x[values + 2]};
    }
    std::copy_n(fetched + 2 * values, samples, result.costs.begin());
  }

 private:
  Stream stream_;
  PackedFieldView field_;
  DeviceBuffer<std::int32_t> squares_;
  DeviceBuffer<float> controls_;
  TransferBuffer<std::int32_t, Use::cached> live_squares_;
  TransferBuffer<Float3, Use::cached> plan_;
  TransferBuffer<float, Use::cached> output_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::RolloutSampler> vestige::kernels::make_cuda_rollout_sampler(
    const DistanceField& field) {
  return std::make_unique<one_lane::CudaRolloutSampler>(PackedField(field));
}
