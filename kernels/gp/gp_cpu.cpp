#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/gp/gp.h"
#include "kernels/runtime/aligned_room.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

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

/// One view's system. The factor is stored in strips of kTileRows rows, column after column within a strip, so the
/// inner loop reads memory in order. In the vectors that are read, padding rows and the upper triangle hold zeros.
class CholeskySystem {
 public:
  CholeskySystem(const GpSwarm& swarm, std::size_t view, std::vector<float>& scratch)
      : size_(swarm.view_start[view + 1] - swarm.view_start[view]), padded_(round_up(size_, kTileRows)) {
    const auto padded = static_cast<std::size_t>(padded_);
    float* const start = aligned_room(scratch, padded * (padded + 5));
    std::fill_n(start, 5 * padded, 0.0f);
    float* next = start;
    for (const auto* values : {&swarm.position_m.x, &swarm.position_m.y, &swarm.position_m.z, &swarm.value}) {
      std::copy_n(values->begin() + swarm.view_start[view], size_, next);
      next += padded;
    }
    samples_ = {start, start + padded, start + 2 * padded};
    weights_ = start + 3 * padded;
    inverse_diagonal_ = next;
    factor_ = next + padded;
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

  void solve() {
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

  void predict(const GpKernel& kernel, const Points& query_m, float* means) const {
    constexpr std::size_t kAtOnce = kLanes == 16 ? 4 : 2;
    const std::size_t count = query_m.size();
    for (std::size_t first = 0; first < count; first += kAtOnce * kLanes) {
      const auto start_of = [&](std::size_t part) { return std::min(first + part * kLanes, count - 1); };
      Real3 query[kAtOnce] = {};
      Real mean[kAtOnce];
      VESTIGE_UNROLL
      for (std::size_t part = 0; part < kAtOnce; ++part)
        query[part] = load_some(query_m.view(), start_of(part), count - start_of(part));
      for (int i = 0; i < size_; ++i) {
        VESTIGE_UNROLL
        for (std::size_t part = 0; part < kAtOnce; ++part)
          mean[part] = mean[part] + rbf(kernel, query[part], splat(samples_[i])) * weights_[i];
      }
      VESTIGE_UNROLL
      for (std::size_t part = 0; part < kAtOnce; ++part)
        store_some(mean[part], means + start_of(part), count - start_of(part));
    }
  }

 private:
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
  float* weights_;  // The observed values, until solve() turns them into K^-1 y.
  float* inverse_diagonal_;
  float* factor_;
};

void solve_view(const GpSwarm& swarm, std::size_t view, const GpKernel& kernel, const Points& query_m, float* means) {
  thread_local std::vector<float> scratch;
  CholeskySystem system(swarm, view, scratch);
  system.factorise(kernel);
  system.solve();
  system.predict(kernel, query_m, means);
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(solve_view);

class CpuGpSolver final : public GpSolver {
 public:
  explicit CpuGpSolver(Points query_m) : query_m_(std::move(query_m)) {}

  void posterior_means(const GpSwarm& swarm, const GpHyperparameters& hyperparameters,
                       std::vector<float>& means) override {
    const Profiled profiled(Work::kernels);
    const GpKernel kernel = checked_gp_kernel(swarm, hyperparameters);
    means.resize(swarm.views() * query_m_.size());
    parallel_each(swarm.views(), [&](std::size_t view) {
      HWY_DYNAMIC_DISPATCH(solve_view)(swarm, view, kernel, query_m_, means.data() + view * query_m_.size());
    });
  }

 private:
  Points query_m_;
};

}  // namespace

std::unique_ptr<GpSolver> make_cpu_gp_solver(const Points& query_m) { return std::make_unique<CpuGpSolver>(query_m); }

}  // namespace vestige::kernels
#endif
