// What each family's NAME_check.cpp makes its small case from.
#pragma once

#include <array>
#include <cmath>
#include <random>

#include "kernels/backends/backend.h"
#include "kernels/runtime/types.h"

namespace vestige::kernels::check {

/// A case's outputs, each divided by the difference that rounding may cause.
class Outputs {
 public:
  template <class Values>
  void add(const Values& values, double tolerance) {
    for (const auto value : values) scaled_.push_back(static_cast<double>(value) / tolerance);
  }
  template <class Values>
  void add_exact(const Values& values) {
    add(values, 0.5);
  }

  [[nodiscard]] std::string difference_from(const Outputs& expected) const {
    if (scaled_.size() != expected.scaled_.size()) return "its results differ from the CPU's in number";
    std::size_t wrong = 0;
    for (std::size_t i = 0; i < scaled_.size(); ++i) wrong += std::abs(scaled_[i] - expected.scaled_[i]) <= 1 ? 0 : 1;
    if (wrong == 0) return {};
    return std::to_string(wrong) + " of " + std::to_string(scaled_.size()) + " results differ from the CPU's";
  }

 private:
  std::vector<double> scaled_;
};

class Dice {
 public:
  int below(int end) { return static_cast<int>(engine_() % end); }
  float real(float limit) { return (static_cast<float>(below(20001)) / 10000 - 1) * limit; }
  Float3 point(float limit) { return {real(limit), real(limit), real(limit)}; }
  Int3 voxel(int limit) { return {below(2 * limit) - limit, below(2 * limit) - limit, below(2 * limit) - limit}; }

 private:
  std::minstd_rand engine_{1};
};

using Case = Outputs(const Backend& backend);
Case run_raycast, run_gp, run_ptm, run_nearest, run_rollout, run_octree, run_shading, run_match, run_paint, run_carve,
    run_fuse, run_shot, run_particle, run_hamming, run_bin, run_stereo, run_distance, run_align, run_sight, run_fpfh,
    run_agree, run_voxelize, run_resample, run_live;

}  // namespace vestige::kernels::check
