// One step of sampling MPC: perturb a control sequence many times, fly each copy, and average them by cost.
#pragma once

#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// The distance to the nearest obstacle at the nodes of a lattice, in whole centimetres up to 255.
struct DistanceField {
  Float3 first_node_m;
  float spacing_m = 1;
  Int3 size;                              ///< At least 2 each way. Beyond the lattice, its border's value holds.
  std::vector<std::uint8_t> centimetres;  ///< x fastest.
};

/// The same as the kernels read it. See PackedField.
struct PackedFieldView {
  Float3 first_node_m;
  float nodes_per_m = 1;
  Int3 size;
  const std::int32_t* squares = nullptr;
};

/// An upright capsule that keeps its velocity.
struct Mover {
  Float3 position_m, velocity_mps;
  float radius_m = 0, half_height_m = 0;
};

constexpr int kMostMovers = 8;

/// Free beyond `detect_m`, ever dearer towards `avoid_m`, and infeasible from there on.
struct KeepOut {
  float weight = 0;  ///< 0 switches both the cost and the constraint off.
  float avoid_m = 0;
  float detect_m = 1;
};

/// A camera's viewing pyramid as the outward normals of its right and lower sides, in the camera's own frame.
struct ViewPyramid {
  Float3 apex_m;
  Float3 right{1, 0, 0}, down{0, 1, 0}, forward{0, 0, 1};
  float cos_half_width = 1, sin_half_width = 0;
  float cos_half_height = 1, sin_half_height = 0;
  bool mirrored = true;  ///< The pyramid behind the camera counts too: a lamp there throws the camera's shadow.
};

/// A point mass whose control is its acceleration.
struct RolloutProblem {
  Float3 position_m;
  Float3 velocity_mps;
  Float3 last_control_mps2;
  float step_s = 0.1f;
  float max_speed_mps = 1;
  float max_acceleration_mps2 = 2;

  float tracking_weight = 1;    ///< Of the squared distance to the reference.
  float effort_weight = 0.01f;  ///< Of the squared change of control.
  KeepOut obstacles;
  KeepOut other_drone;
  Float3 other_drone_m;
  float downwash_m = 0;  ///< The other drone counts as an upright line, this far above and below it.
  KeepOut view;
  ViewPyramid pyramid;
  KeepOut live;
  PackedFieldView live_field;  ///< What the sampler's own field lacks. It lies on the host.
  KeepOut moving;
  int mover_count = 0;
  Mover movers[kMostMovers];
  float spread_mps = 0;  ///< A mover grows this fast, since its course is not certain.

  int samples = 1024;
  float noise_mps2 = 1;
  float noise_memory = 0.7f;  ///< The correlation of one step's noise with the next.
  float temperature = 1;      ///< A sample that costs this much more than the best weighs 1/e.
  std::int32_t seed = 0;
};

struct RolloutResult {
  std::vector<Float3> mean_controls_mps2;  ///< The weighted update.
  std::vector<Float3> best_controls_mps2;
  std::vector<float> costs;  ///< Of each sample. Sample 0 is the nominal sequence without noise.
};

constexpr int kMaxHorizonSteps = 1024;

class RolloutSampler : public Resource {
 public:
  /// `reference_m[k]` is where the vehicle should be after `nominal_mps2[k]`. Allocates only when a size grows.
  virtual void improve(const RolloutProblem& problem, const std::vector<Float3>& reference_m,
                       const std::vector<Float3>& nominal_mps2, RolloutResult& result) = 0;
};

std::unique_ptr<RolloutSampler> make_cpu_rollout_sampler(const DistanceField& field);
std::unique_ptr<RolloutSampler> make_cuda_rollout_sampler(const DistanceField& field);

}  // namespace vestige::kernels
