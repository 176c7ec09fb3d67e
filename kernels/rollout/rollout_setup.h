// What both back ends do on the host, and the check of one sequence.
#pragma once

#include "kernels/rollout/rollout.h"

namespace vestige::kernels {

/// Each node with its neighbours in +x, +y and +x+y in one word, so a trilinear look-up is two loads, not eight.
class PackedField {
 public:
  explicit PackedField(const DistanceField& field);

  [[nodiscard]] const std::vector<std::int32_t>& squares() const { return squares_; }
  [[nodiscard]] PackedFieldView view() const { return {first_node_m_, nodes_per_m_, size_, squares_.data()}; }

  [[nodiscard]] float distance_m(Float3 position_m) const;

  /// The least distance by which flying `controls_mps2` clears the hard constraints: negative if it breaks one.
  [[nodiscard]] float margin_m(const RolloutProblem& problem, const std::vector<Float3>& controls_mps2) const;

 private:
  Float3 first_node_m_;
  float nodes_per_m_;
  Int3 size_;
  std::vector<std::int32_t> squares_;
};

/// Negative inside. Never more than the true distance.
float distance_to_view_m(const ViewPyramid& pyramid, Float3 position_m);

/// Checks the sizes, and gives `result` its own.
void prepare_rollouts(const RolloutProblem& problem, const std::vector<Float3>& reference_m,
                      const std::vector<Float3>& nominal_mps2, RolloutResult& result);

}  // namespace vestige::kernels
