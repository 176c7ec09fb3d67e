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
__global__ void __launch_bounds__(kGridSide* kGridSide)
    solve_small_weights(SwarmView swarm, GpKernel kernel, float* weights) {
  __shared__ float factor[kMostInRegisters * (kMostInRegisters + 1) / 2];
  __shared__ float solved[kMostInRegisters];
  __shared__ float weight[kMostInRegisters];
  const int first = swarm.view_start[blockIdx.x];
  const int size = swarm.view_end[blockIdx.x] - first;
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

  for (int row = size - 1; row >= 0; --row) {
    if (thread == row) weights[first + row] = weight[row] = residual * own_inverse_pivot;
    __syncthreads();
    if (thread < row) residual -= factor[column_start(thread) + row] * weight[row];
  }
}

/// For larger views. One block a view: left-looking Cholesky, then both triangular solves. The factor is column-major,
/// so threads that own neighbouring rows read neighbouring floats; the kernel matrix is computed where it is first
/// needed.
__global__ void __launch_bounds__(kThreads)
    solve_weights(SwarmView swarm, GpKernel kernel, int pitch, float* factors, float* weights) {
  const int first = swarm.view_start[blockIdx.x];
  const int size = swarm.view_end[blockIdx.x] - first;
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
    __syncthreads();
  }

  // residual[i] is now the forward solution times the diagonal, and the back substitution keeps that scale.
  for (int row = size - 1; row >= 0; --row) {
    const float weight = residual[row] * inverse_diagonal[row] * inverse_diagonal[row];
    for (int k = thread; k < row; k += kThreads) residual[k] -= factor[k * pitch + row] * weight / inverse_diagonal[k];
    if (thread == 0) weights[first + row] = weight;
    __syncthreads();
  }
}

/// One thread a query point, one row of blocks a view, whose samples wait in shared memory.
__global__ void __launch_bounds__(kThreads) predict_means(SwarmView swarm, GpKernel kernel, const float* weights,
                                                          PointsView query_m, std::size_t queries, float* means) {
  const int first = swarm.view_start[blockIdx.y];
  const int size = swarm.view_end[blockIdx.y] - first;
  auto* tile = dynamic_shared<float4>();
  for (int i = static_cast<int>(threadIdx.x); i < size; i += kThreads) {
    const Float3 sample = swarm.position_m[first + i];
    tile[i] = {sample.x, sample.y, sample.z, weights[first + i]};
  }
  __syncthreads();
  const std::size_t index = global_thread();
  if (index >= queries) return;
  const Real3 query = load(query_m, index);
  float mean = 0;
  for (int i = 0; i < size; ++i) mean += rbf(kernel, query, {tile[i].x, tile[i].y, tile[i].z}) * tile[i].w;
  means[blockIdx.y * queries + index] = mean;
}

class CudaGpSolver final : public GpSolver {
 public:
  explicit CudaGpSolver(const Points& query_m) : queries_(query_m.size()) {
    std::vector<float> packed(3 * queries_);
    pack(query_m, packed.data());
    query_m_.upload(packed, stream_);
  }

  void posterior_means(const GpSwarm& swarm, const GpHyperparameters& hyperparameters,
                       std::vector<float>& means) override {
    const GpKernel kernel = checked_gp_kernel(swarm, hyperparameters);
    const std::size_t samples = swarm.value.size();
    std::copy(swarm.value.begin(), swarm.value.end(), pack(swarm.position_m, samples_.resize(4 * samples)));
    std::copy(swarm.view_start.begin(), swarm.view_start.end(), view_start_.resize(swarm.view_start.size()));
    samples_.send(stream_);
    view_start_.send(stream_);
    means_.resize(swarm.views() * queries_);
    const SwarmView all{packed_view(samples_.device(), samples), samples_.device() + 3 * samples, view_start_.device(),
                        view_start_.device() + 1};
    gp_.queue(all, swarm.views(), samples, kernel, packed_view(query_m_.get(), queries_), queries_, means_.device(),
              stream_);
    means_.fetch(stream_);
    stream_.wait();
    means.assign(means_.host(), means_.host() + swarm.views() * queries_);
  }

 private:
  Stream stream_;
  std::size_t queries_;
  DeviceGp gp_;
  DeviceBuffer<float> query_m_;
  TransferBuffer<float, Use::cached> samples_;
  TransferBuffer<std::int32_t, Use::cached> view_start_;
  TransferBuffer<float> means_;
};

}  // namespace

void DeviceGp::queue(const SwarmView& swarm, std::size_t views, std::size_t samples, const GpKernel& kernel,
                     PointsView query_m, std::size_t queries, float* means, const Stream& stream) {
  const std::size_t pitch = round_up(std::max(kernel.max_samples, 1), kWarpSize);
  const bool is_small = kernel.max_samples <= kMostInRegisters;
  std::size_t batch = std::min(views, kMaxViewsPerLaunch);
  if (!is_small) {
    batch = room_.items(pitch * pitch * sizeof(float), std::min(batch, kMaxFactorFloats / (pitch * pitch)));
    factors_.reserve(batch * pitch * pitch);
  }
  weights_.reserve(samples);
  for (std::size_t first = 0; first < views; first += batch) {
    const auto blocks = static_cast<unsigned>(std::min(batch, views - first));
    const SwarmView part{swarm.position_m, swarm.value, swarm.view_start + first, swarm.view_end + first};
    if (is_small) {
      launch(solve_small_weights, {dim3(blocks), kGridSide * kGridSide}, stream, part, kernel, weights_.get());
    } else {
      launch(solve_weights, {dim3(blocks), kThreads, 3 * pitch * sizeof(float)}, stream, part, kernel,
             static_cast<int>(pitch), factors_.get(), weights_.get());
    }
    LaunchShape shape = cover(queries, kThreads, pitch * sizeof(float4));
    shape.blocks.y = blocks;
    launch(predict_means, shape, stream, part, kernel, weights_.get(), query_m, queries, means + first * queries);
  }
}

}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::GpSolver> vestige::kernels::make_cuda_gp_solver(const Points& query_m) {
  return std::make_unique<one_lane::CudaGpSolver>(query_m);
}
