#include "kernels/gp/gp_cuda.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/gp/rbf.inl"

namespace {

constexpr int kThreads = 128;
constexpr std::size_t kMaxFactorFloats = std::size_t{32} << 20;
constexpr std::size_t kMaxViewsPerLaunch = 4096;

constexpr int kGridSide = 16;
constexpr int kTiles = 8;
constexpr int kMostInRegisters = kGridSide * kTiles;

/// Where row 0 of a column would lie, in a lower triangle that is packed by columns.
__device__ __forceinline__ int column_start(int column) { return column * (2 * kMostInRegisters - 1 - column) / 2; }

/// One block a view, with the kernel matrix in registers: the threads form a square that is laid over it again and
/// again, so that all stay busy as it shrinks. A right-looking LDL' factorisation hands each finished column, still
/// times its pivot, to shared memory. No entry in or above a finished row is read again, so none needs masking.
__global__ void __launch_bounds__(kGridSide* kGridSide) solve_small_weights(GpBatch swarm) {
  __shared__ float factor[kMostInRegisters * (kMostInRegisters + 1) / 2];
  __shared__ float solved[kMostInRegisters];
  __shared__ float weight[kMostInRegisters];
  const GpTask task = swarm.tasks[blockIdx.x];
  const GpKernel kernel = task.kernel;
  const int first = task.first_sample;
  const int size = task.samples;
  if (size == 0) return;
  const int thread = static_cast<int>(threadIdx.x);
  const int own_row = thread % kGridSide;
  const int own_column = thread / kGridSide;
  const auto position_m = [&](int i) { return load(swarm.position_m, first + min(i, size - 1)); };

  float entries[kTiles][kTiles];
  VESTIGE_UNROLL
  for (int j = 0; j < kTiles; ++j) {
    VESTIGE_UNROLL
    for (int i = j; i < kTiles; ++i) {
      entries[i][j] = rbf(kernel, position_m(kGridSide * i + own_row), position_m(kGridSide * j + own_column)) +
                      (i == j && own_row == own_column ? kernel.relative_noise : 0.0f);
    }
  }
  float residual = thread < size ? swarm.value[first + thread] : 0.0f;
  float own_inverse_pivot = 0;

  VESTIGE_UNROLL
  for (int tile = 0; tile < kTiles; ++tile) {
    for (int column = kGridSide * tile; column < min(kGridSide * (tile + 1), size); ++column) {
      float* finished = factor + column_start(column);
      if (own_column == column % kGridSide) {
        VESTIGE_UNROLL
        for (int i = tile; i < kTiles; ++i)
          if (i > tile || own_row >= own_column) finished[kGridSide * i + own_row] = entries[i][tile];
      }
      if (thread == column) solved[column] = residual;
      __syncthreads();
      const float inverse_pivot = 1.0f / max(finished[column], kernel.relative_noise);
      if (thread == column) own_inverse_pivot = inverse_pivot;
      if (thread > column && thread < size) residual -= finished[thread] * inverse_pivot * solved[column];
      VESTIGE_UNROLL
      for (int j = tile; j < kTiles; ++j) {
        const float multiple = finished[kGridSide * j + own_column] * inverse_pivot;
        VESTIGE_UNROLL
        for (int i = j; i < kTiles; ++i) entries[i][j] -= finished[kGridSide * i + own_row] * multiple;
      }
    }
  }

  if (swarm.pivots != nullptr && thread < size) swarm.pivots[task.first_weight + thread] = 1 / own_inverse_pivot;
  for (int row = size - 1; row >= 0; --row) {
    if (thread == row) swarm.weights[task.first_weight + row] = weight[row] = residual * own_inverse_pivot;
    __syncthreads();
    if (thread < row) residual -= factor[column_start(thread) + row] * weight[row];
  }
}

/// For larger views. One block a view: left-looking Cholesky, then both triangular solves. The factor is column-major,
/// so threads that own neighbouring rows read neighbouring floats; the kernel matrix is computed where it is first
/// needed.
__global__ void __launch_bounds__(kThreads) solve_weights(GpBatch swarm, int pitch, float* factors) {
  const GpTask task = swarm.tasks[blockIdx.x];
  const GpKernel kernel = task.kernel;
  const int first = task.first_sample;
  const int size = task.samples;
  const int thread = static_cast<int>(threadIdx.x);
  float* factor = factors + static_cast<std::size_t>(blockIdx.x) * pitch * pitch;
  auto* pivot_row = dynamic_shared<float>();
  float* residual = pivot_row + pitch;
  float* inverse_diagonal = residual + pitch;

  for (int row = thread; row < size; row += kThreads) residual[row] = swarm.value[first + row];
  for (int column = 0; column < size; ++column) {
    for (int k = thread; k < column; k += kThreads) pivot_row[k] = factor[k * pitch + column];
    __syncthreads();
    // Every thread works the pivot out for itself, from broadcast reads: that is cheaper than another barrier.
    float pivot = 1.0f + kernel.relative_noise;
    for (int k = 0; k < column; ++k) pivot -= pivot_row[k] * pivot_row[k];
    const float scale = inverse_root_of_pivot(kernel, pivot);
    const float solved = residual[column] * scale;
    const Real3 sample = load(swarm.position_m, first + column);
    for (int row = column + 1 + thread; row < size; row += kThreads) {
      float entry = rbf(kernel, load(swarm.position_m, first + row), sample);
      for (int k = 0; k < column; ++k) entry -= factor[k * pitch + row] * pivot_row[k];
      factor[column * pitch + row] = entry * scale;
      residual[row] -= entry * scale * solved;
    }
    if (thread == 0) inverse_diagonal[column] = scale;
    if (thread == 0 && swarm.pivots != nullptr) swarm.pivots[task.first_weight + column] = 1 / (scale * scale);
    __syncthreads();
  }

  // residual[i] is now the forward solution times the diagonal, and the back substitution keeps that scale.
  for (int row = size - 1; row >= 0; --row) {
    const float weight = residual[row] * inverse_diagonal[row] * inverse_diagonal[row];
    for (int k = thread; k < row; k += kThreads) residual[k] -= factor[k * pitch + row] * weight / inverse_diagonal[k];
    if (thread == 0) swarm.weights[task.first_weight + row] = weight;
    __syncthreads();
  }
}

/// One thread a query point, one row of blocks a view, whose samples wait in shared memory.
__global__ void __launch_bounds__(kThreads) predict_means(GpBatch swarm) {
  const GpTask task = swarm.tasks[blockIdx.y];
  if (static_cast<int>(blockIdx.x) * kThreads >= task.queries) return;
  auto* tile = dynamic_shared<float4>();
  for (int i = static_cast<int>(threadIdx.x); i < task.samples; i += kThreads) {
    const Float3 sample = swarm.position_m[task.first_sample + i];
    tile[i] = {sample.x, sample.y, sample.z, swarm.weights[task.first_weight + i]};
  }
  __syncthreads();
  const auto index = static_cast<int>(global_thread());
  if (index >= task.queries) return;
  const Real3 query = load(swarm.query_m, task.first_query + index);
  float mean = 0;
  for (int i = 0; i < task.samples; ++i) mean += rbf(task.kernel, query, {tile[i].x, tile[i].y, tile[i].z}) * tile[i].w;
  swarm.means[task.first_mean + index] = mean;
}

}  // namespace
}  // namespace vestige::kernels::one_lane

namespace vestige::kernels::warp {
namespace {
#include "kernels/gp/solver.inl"
}

void DeviceGp::solve(const GpBatch& batch, const Queue& queue) {
  using namespace one_lane;
  const std::size_t pitch = round_up(std::max(batch.most_samples, 1), kWarpSize);
  const bool is_small = batch.most_samples <= kMostInRegisters;
  std::size_t at_once = std::min(batch.count, kMaxViewsPerLaunch);
  if (!is_small) {
    at_once = room_.items(pitch * pitch * sizeof(float), std::min(at_once, kMaxFactorFloats / (pitch * pitch)));
    factors_.reserve(at_once * pitch * pitch);
  }
  for (std::size_t first = 0; first < batch.count; first += at_once) {
    const auto blocks = static_cast<unsigned>(std::min(at_once, batch.count - first));
    GpBatch part = batch;
    part.tasks += first;
    if (is_small) {
      launch(solve_small_weights, {dim3(blocks), kGridSide * kGridSide}, queue.stream(), part);
    } else {
      launch(solve_weights, {dim3(blocks), kThreads, 3 * pitch * sizeof(float)}, queue.stream(), part,
             static_cast<int>(pitch), factors_.get());
    }
    LaunchShape shape = cover(batch.most_queries, kThreads, pitch * sizeof(float4));
    shape.blocks.y = blocks;
    launch(predict_means, shape, queue.stream(), part);
  }
}

}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::GpSolver> vestige::kernels::make_cuda_gp_solver(const Points& query_m) {
  return std::make_unique<warp::TeamGpSolver>(query_m);
}
