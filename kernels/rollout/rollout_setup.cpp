#include "kernels/rollout/rollout_setup.h"

#include <limits>

#include "kernels/runtime/one_lane.h"
#include "vestige/error.h"

namespace vestige::kernels {
namespace one_lane {
#include "kernels/rollout/flight_cost.inl"
}  // namespace one_lane

PackedField::PackedField(const DistanceField& field)
    : first_node_m_(field.first_node_m), nodes_per_m_(1 / field.spacing_m), size_(field.size) {
  const std::size_t nodes = field.centimetres.size();
  if (size_.x < 2 || size_.y < 2 || size_.z < 2 || !(field.spacing_m > 0) ||
      nodes != static_cast<std::size_t>(size_.x) * size_.y * size_.z ||
      nodes > std::numeric_limits<std::int32_t>::max()) {
    throw InputError("a distance field needs 2 or more nodes each way, and a value for each");
  }
  squares_.resize(nodes);
  const std::size_t row = size_.x;
  const std::uint8_t* __restrict node = field.centimetres.data();
  auto* __restrict squares = squares_.data();
  for (std::size_t i = 0; i < nodes - row - 1; ++i)
    squares[i] = node[i] | node[i + 1] << 8 | node[i + row] << 16 | node[i + row + 1] << 24;
}

float PackedField::distance_m(Float3 position_m) const {
  return one_lane::obstacle_distance_m(view(), one_lane::splat(position_m));
}

float PackedField::margin_m(const RolloutProblem& problem, const std::vector<Float3>& controls_mps2) const {
  one_lane::Flight flight(problem);
  float margin_m = INFINITY;
  for (int step = 0; step < static_cast<int>(controls_mps2.size()); ++step) {
    flight.advance(problem, one_lane::limit_norm(one_lane::splat(controls_mps2[step]), problem.max_acceleration_mps2));
    one_lane::for_each_keep_out(problem, view(), [&](const KeepOut& zone, const auto& distance_m) {
      margin_m = fminf(margin_m, distance_m(flight.position_m, step) - zone.avoid_m);
    });
  }
  return margin_m;
}

float distance_to_view_m(const ViewPyramid& pyramid, Float3 position_m) {
  return one_lane::view_distance_m(pyramid, one_lane::splat(position_m));
}

void prepare_rollouts(const RolloutProblem& problem, const std::vector<Float3>& reference_m,
                      const std::vector<Float3>& nominal_mps2, RolloutResult& result) {
  const std::size_t steps = nominal_mps2.size();
  if (problem.samples < 1 || problem.samples > 1 << 18 || steps > kMaxHorizonSteps || reference_m.size() != steps) {
    throw InputError("rollouts take 1 to 2^18 samples, at most 1024 steps, and a reference point for each step");
  }
  if (!(problem.step_s > 0 && problem.temperature > 0 && problem.max_speed_mps > 0 &&
        problem.max_acceleration_mps2 > 0)) {
    throw InputError("the rollouts' step, temperature and limits must be above 0");
  }
  if (problem.mover_count < 0 || problem.mover_count > kMostMovers ||
      (problem.live.weight > 0 && problem.live_field.squares == nullptr))
    throw InputError("rollouts take at most 8 movers, and a live zone needs its field");
  result.mean_controls_mps2.resize(steps);
  result.best_controls_mps2.resize(steps);
  result.costs.resize(problem.samples);
}

}  // namespace vestige::kernels
