#include <algorithm>
#include <cmath>

#include "kernels/gp/gp.h"
#include "kernels/runtime/parallel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/gp/gp_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/gp/rbf.inl"

constexpr int kPanelColumns = 4;
constexpr int kTileRows = 2 * kLanes;

/// One view's system. The factor is stored in strips of kTileRows rows, column after column within a strip, so the
/// inner loop reads memory in order. Padding rows and the upper triangle hold zeros.
class CholeskySystem {
 public:
  CholeskySystem(const GpSwarm& swarm, std::size_t view, std::vector<float>& scratch)
      : size_(swarm.view_start[view + 1] - swarm.view_start[view]),
        padded_(round_up(size_, std::max(kTileRows, kPanelColumns))) {
    const auto padded = static_cast<std::size_t>(padded_);
    scratch.resize(padded * (padded + 5));
    std::fill_n(scratch.begin(), 5 * padded, 0.0f);
    float* next = scratch.data();
    for (const auto* values : {&swarm.position_m.x, &swarm.position_m.y, &swarm.position_m.z, &swarm.value}) {
      std::copy_n(values->begin() + swarm.view_start[view], size_, next);
      next += padded;
    }
    samples_ = {scratch.data(), scratch.data() + padded, scratch.data() + 2 * padded};
    weights_ = scratch.data() + 3 * padded;
    inverse_diagonal_ = next;
    factor_ = next + padded;
  }

  /// Left-looking, a panel of columns at a time. The kernel matrix is computed where it is first needed.
  void factorise(const GpKernel& kernel) {
    for (int panel = 0; panel < size_; panel += kPanelColumns) {
      for (int row = strip_of(panel); row < padded_; row += kTileRows) start_tile(kernel, row, panel);
      for (int column = panel; column < std::min(size_, panel + kPanelColumns); ++column) {
        finish_column(kernel, panel, column);
      }
    }
  }

  void solve() {
    for (int column = 0; column < size_; ++column) {
      const float solved = weights_[column] *= inverse_diagonal_[column];
      for (int row = strip_of(column); row < padded_; row += kLanes) {
        store(load(weights_ + row) - load(at(row, column)) * solved, weights_ + row);
      }
    }
    for (int column = size_ - 1; column >= 0; --column) {
      Real sum = 0.0f;
      for (int row = strip_of(column); row < padded_; row += kLanes) {
        sum = sum + load(at(row, column)) * load(weights_ + row);
      }
      weights_[column] = (weights_[column] - sum_of_lanes(sum)) * inverse_diagonal_[column];
    }
  }

  void predict(const GpKernel& kernel, const Points& query_m, float* means) const {
    for (std::size_t first = 0; first < query_m.size(); first += kLanes) {
      const Real3 query = load_some(query_m.view(), first, query_m.size() - first);
      Real mean = 0.0f;
      for (int i = 0; i < size_; ++i) mean = mean + rbf(kernel, query, splat(samples_[i])) * weights_[i];
      store_some(mean, means + first, query_m.size() - first);
    }
  }

 private:
  static int strip_of(int row) { return row / kTileRows * kTileRows; }
  [[nodiscard]] float* at(int row, int column) const {
    return factor_ + (strip_of(row) * padded_ + column * kTileRows + row % kTileRows);
  }

  /// K less the products of all columns left of the panel, held in registers.
  void start_tile(const GpKernel& kernel, int row, int panel) {
    Real upper[kPanelColumns];
    Real lower[kPanelColumns];
    const float* panel_rows[kPanelColumns];
    VESTIGE_UNROLL
    for (int c = 0; c < kPanelColumns; ++c) {
      upper[c] = rbf(kernel, load(samples_, row), splat(samples_[panel + c]));
      lower[c] = rbf(kernel, load(samples_, row + kLanes), splat(samples_[panel + c]));
      panel_rows[c] = at(panel + c, 0);
    }
    const float* strip = at(row, 0);
    for (int k = 0; k < panel * kTileRows; k += kTileRows) {
      const Real first = load(strip + k);
      const Real second = load(strip + k + kLanes);
      VESTIGE_UNROLL
      for (int c = 0; c < kPanelColumns; ++c) {
        upper[c] = upper[c] - first * panel_rows[c][k];
        lower[c] = lower[c] - second * panel_rows[c][k];
      }
    }
    VESTIGE_UNROLL
    for (int c = 0; c < kPanelColumns; ++c) {
      store(upper[c], at(row, panel + c));
      store(lower[c], at(row + kLanes, panel + c));
    }
  }

  /// The diagonal goes to inverse_diagonal_, and a zero takes its place.
  void finish_column(const GpKernel& kernel, int panel, int column) {
    float pivot = *at(column, column) + kernel.relative_noise;
    for (int k = panel; k < column; ++k) pivot -= *at(column, k) * *at(column, k);
    const float scale = inverse_diagonal_[column] = inverse_root_of_pivot(kernel, pivot);
    for (int row = strip_of(panel); row < padded_; row += kLanes) {
      Real entry = load(at(row, column));
      for (int k = panel; k < column; ++k) entry = entry - load(at(row, k)) * *at(column, k);
      const Int rows = lane_index() + row;
      store(select(column < rows && rows < size_, entry * scale, Real(0.0f)), at(row, column));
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
