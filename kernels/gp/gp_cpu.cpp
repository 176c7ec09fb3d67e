#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "kernels/gp/gp_cpu.h"
#include "kernels/runtime/aligned_room.h"
#include "vestige/error.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/gp/gp_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/gp/rbf.inl"

constexpr int kPanelColumns = kLanes == 16 ? 8 : std::min(kLanes, 4);  // AVX-512 has twice the registers.
constexpr int kTileRows = 2 * kLanes;

enum class Covariances { dropped, kept, reused };

/// One view's system. The factor is stored in strips of kTileRows rows, column after column within a strip, so the
/// inner loop reads memory in order. In the vectors that are read, padding rows and the upper triangle hold zeros.
class CholeskySystem {
 public:
  CholeskySystem(PointsView position_m, int size, std::vector<float>& scratch)
      : size_(size), padded_(round_up(size_, kTileRows)) {
    const auto padded = static_cast<std::size_t>(padded_);
    float* const start = aligned_room(scratch, padded * (padded + 5));
    std::fill_n(start, 5 * padded, 0.0f);
    std::copy_n(position_m.x, size_, start);
    std::copy_n(position_m.y, size_, start + padded);
    std::copy_n(position_m.z, size_, start + 2 * padded);
    samples_ = {start, start + padded, start + 2 * padded};
    weights_ = start + 3 * padded;
    inverse_diagonal_ = start + 4 * padded;
    factor_ = start + 5 * padded;
  }

  /// Left-looking, a panel of columns at a time. The kernel matrix is computed where it is first needed.
  void factorise(const GpKernel& kernel) {
    for (int panel = 0; panel < size_; panel += kPanelColumns) {
      int row = top_of(panel);
      if (row % kTileRows != 0) start_tile<1>(kernel, std::exchange(row, row + kLanes), panel);
      for (; row < padded_; row += kTileRows) start_tile<2>(kernel, row, panel);
      finish_panel(kernel, panel);
    }
  }

  void solve(const float* values) {
    std::copy_n(values, size_, weights_);
    for (int column = 0; column < size_; ++column) {
      const float solved = weights_[column] *= inverse_diagonal_[column];
      for (int row = top_of(column); row < padded_; row += kLanes) {
        store(load(weights_ + row) - load(at(row, column)) * solved, weights_ + row);
      }
    }
    for (int column = size_ - 1; column >= 0; --column) {
      Real sum = 0.0f;
      for (int row = top_of(column); row < padded_; row += kLanes) {
        sum = sum + load(at(row, column)) * load(weights_ + row);
      }
      weights_[column] = (weights_[column] - sum_of_lanes(sum)) * inverse_diagonal_[column];
    }
  }

  void copy_results(float* weights, float* pivots) const {
    std::copy_n(weights_, size_, weights);
    for (int i = 0; i < size_ && pivots != nullptr; ++i) pivots[i] = 1 / (inverse_diagonal_[i] * inverse_diagonal_[i]);
  }

  /// `covariances` holds the kernel between the queries and the samples, for the next view that has the same.
  template <Covariances kUse>
  void predict(const GpKernel& kernel, PointsView query_m, int count, float* covariances, float* means) const {
    int first = 0;
    for (; count - first > (kAtOnce - 1) * kLanes; first += kAtOnce * kLanes)
      predict_some<kUse, kAtOnce>(kernel, query_m, first, count, covariances, means);
    for (; first < count; first += kLanes) predict_some<kUse, 1>(kernel, query_m, first, count, covariances, means);
  }

 private:
  static constexpr int kAtOnce = kLanes == 16 ? 4 : 2;

  template <Covariances kUse, int kParts>
  VESTIGE_HD void predict_some(const GpKernel& kernel, PointsView query_m, int first, int count, float* covariances,
                               float* means) const {
    Real3 query[kParts] = {};
    Real mean[kParts];
    VESTIGE_UNROLL
    for (int part = 0; part < kParts; ++part)
      query[part] = load_some(query_m, first + part * kLanes, count - first - part * kLanes);
    std::size_t next = static_cast<std::size_t>(first) * size_;
    for (int i = 0; i < size_; ++i) {
      VESTIGE_UNROLL
      for (int part = 0; part < kParts; ++part, next += kLanes) {
        const Real covariance =
            kUse == Covariances::reused ? load(covariances + next) : rbf(kernel, query[part], splat(samples_[i]));
        if (kUse == Covariances::kept) store(covariance, covariances + next);
        mean[part] = hn::MulAdd(covariance.v, Real(weights_[i]).v, mean[part].v);
      }
    }
    VESTIGE_UNROLL
    for (int part = 0; part < kParts; ++part)
      store_some(mean[part], means + first + part * kLanes, count - first - part * kLanes);
  }

  static int strip_of(int row) { return row / kTileRows * kTileRows; }
  static int top_of(int column) { return column / kLanes * kLanes; }  // The first row of its first vector.
  [[nodiscard]] float* at(int row, int column) const {
    return factor_ + (strip_of(row) * padded_ + column * kTileRows + row % kTileRows);
  }

  /// K less the products of all columns left of the panel, held in registers.
  template <int kVectors>
  void start_tile(const GpKernel& kernel, int row, int panel) {
    constexpr int kSums = kVectors * kPanelColumns;
    Real sums[kSums];
    VESTIGE_UNROLL
    for (int i = 0; i < kSums; ++i)
      sums[i] = rbf(kernel, load(samples_, row + i % kVectors * kLanes), splat(samples_[panel + i / kVectors]));
    const float* strip = at(row, 0);
    const float* panel_rows = at(panel, 0);
    for (int k = 0; k < panel * kTileRows; k += kTileRows) {
      VESTIGE_UNROLL
      for (int i = 0; i < kSums; ++i)
        sums[i] = sums[i] - load(strip + k + i % kVectors * kLanes) * panel_rows[k + i / kVectors];
    }
    VESTIGE_UNROLL
    for (int i = 0; i < kSums; ++i) store(sums[i], at(row + i % kVectors * kLanes, panel + i / kVectors));
  }

  /// Factors the panel's own triangle, and solves each vector of rows against it. The diagonal goes to
  /// inverse_diagonal_, and a zero takes its place.
  void finish_panel(const GpKernel& kernel, int panel) {
    float triangle[kPanelColumns][kPanelColumns];
    float* scales = inverse_diagonal_ + panel;
    VESTIGE_UNROLL
    for (int c = 0; c < kPanelColumns; ++c) {
      VESTIGE_UNROLL
      for (int r = c; r < kPanelColumns; ++r) {
        float entry = *at(panel + r, panel + c);
        VESTIGE_UNROLL
        for (int k = 0; k < c; ++k) entry -= triangle[r][k] * triangle[c][k];
        if (r == c) scales[c] = panel + c < size_ ? inverse_root_of_pivot(kernel, entry + kernel.relative_noise) : 0;
        triangle[r][c] = entry * scales[c];
      }
    }
    for (int row = top_of(panel); row < padded_; row += kLanes) {
      const Int rows = lane_index() + row;
      float* first = at(row, panel);
      Real entries[kPanelColumns];
      VESTIGE_UNROLL
      for (int c = 0; c < kPanelColumns; ++c) {
        Real entry = load(first + c * kTileRows);
        VESTIGE_UNROLL
        for (int k = 0; k < c; ++k) entry = entry - entries[k] * triangle[c][k];
        entries[c] = select(panel + c < rows && rows < size_, entry * scales[c], Real(0.0f));
        store(entries[c], first + c * kTileRows);
      }
    }
  }

  int size_;
  int padded_;
  PointsView samples_;
  float* weights_;  // K^-1 y, after solve().
  float* inverse_diagonal_;
  float* factor_;
};

PointsView from(PointsView points, int first) { return {points.x + first, points.y + first, points.z + first}; }

bool are_same(PointsView a, PointsView b, int count) {
  return std::equal(a.x, a.x + count, b.x) && std::equal(a.y, a.y + count, b.y) && std::equal(a.z, a.z + count, b.z);
}

/// Views of a wall all sample the same points, and differ only in what they see there. Such views share one factor, and
/// the kernel at their queries. The results are the same to the bit.
void solve_tasks(const GpBatch& batch, std::size_t begin, std::size_t end) {
  constexpr std::size_t kMostCovariances = 1 << 19;
  thread_local std::vector<float> scratch, kept;
  const auto shares_factor = [&](const GpTask& a, const GpTask& b) {
    return a.samples == b.samples && a.kernel.exponent_per_m2 == b.kernel.exponent_per_m2 &&
           a.kernel.relative_noise == b.kernel.relative_noise &&
           are_same(from(batch.position_m, a.first_sample), from(batch.position_m, b.first_sample), a.samples);
  };
  std::optional<CholeskySystem> system;
  float* covariances = nullptr;
  for (const GpTask* task = batch.tasks + begin; task != batch.tasks + end; ++task) {
    if (task->samples == 0) {
      std::fill_n(batch.means + task->first_mean, task->queries, 0.0f);
      continue;
    }
    if (!system)
      system.emplace(from(batch.position_m, task->first_sample), task->samples, scratch).factorise(task->kernel);
    system->solve(batch.value + task->first_sample);
    system->copy_results(batch.weights + task->first_weight,
                         batch.pivots == nullptr ? nullptr : batch.pivots + task->first_weight);

    const GpTask* next =
        std::find_if(task + 1, batch.tasks + end, [](const GpTask& other) { return other.samples > 0; });
    const PointsView query_m = from(batch.query_m, task->first_query);
    const std::size_t size = static_cast<std::size_t>(round_up(task->queries, kLanes)) * task->samples;
    const bool keeps_factor = next != batch.tasks + end && shares_factor(*task, *next);
    const bool keeps_covariances = keeps_factor && size <= kMostCovariances && next->queries == task->queries &&
                                   are_same(query_m, from(batch.query_m, next->first_query), task->queries);
    float* means = batch.means + task->first_mean;
    if (covariances != nullptr) {
      system->predict<Covariances::reused>(task->kernel, query_m, task->queries, covariances, means);
    } else if (keeps_covariances) {
      system->predict<Covariances::kept>(task->kernel, query_m, task->queries, covariances = aligned_room(kept, size),
                                         means);
    } else {
      system->predict<Covariances::dropped>(task->kernel, query_m, task->queries, nullptr, means);
    }
    if (!keeps_covariances) covariances = nullptr;
    if (!keeps_factor) system.reset();
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(solve_tasks);

namespace cpu {
namespace {
#include "kernels/gp/solver.inl"
}

void DeviceGp::solve(const GpBatch& batch, const Queue& /*queue*/) {
  const Profiled profiled(Work::kernels);
  const std::size_t per_task = std::clamp<std::size_t>(batch.count / (std::size_t{2} * thread_count()), 1, 16);
  parallel_chunks(batch.count, per_task, [&](std::size_t begin, std::size_t end) {
    HWY_DYNAMIC_DISPATCH(solve_tasks)(batch, begin, end);
  });
}

}  // namespace cpu

std::unique_ptr<GpSolver> make_cpu_gp_solver(const Points& query_m) {
  return std::make_unique<cpu::TeamGpSolver>(query_m);
}

}  // namespace vestige::kernels
#endif
