#pragma once

#include <algorithm>

#include "kernels/rollout/rollout.h"
#include "tests/reference/vector3.h"

namespace vestige::reference {

/// Sampling MPC, one sample and one step at a time. The noise generator is part of the kernel's contract.
template <class T>
class Rollouts {
 public:
  using Vector = Vector3<T>;

  Rollouts(const kernels::RolloutProblem& problem, const kernels::DistanceField& field,
           const std::vector<kernels::Float3>& reference_m, const std::vector<kernels::Float3>& nominal_mps2,
           const kernels::DistanceField* live = nullptr)
      : p_(problem), field_(field), live_(live), steps_(nominal_mps2.size()) {
    controls.reserve(problem.samples * steps_);
    for (int sample = 0; sample < problem.samples; ++sample) costs.push_back(fly(sample, reference_m, nominal_mps2));
    const T least = *std::ranges::min_element(costs);
    T total = 0;
    mean.resize(steps_);
    for (std::size_t sample = 0; sample < costs.size(); ++sample) {
      const T weight = std::exp((least - costs[sample]) / problem.temperature);
      total += weight;
      for (std::size_t k = 0; k < steps_; ++k) mean[k] = mean[k] + controls[sample * steps_ + k] * weight;
    }
    for (Vector& control : mean) control = control * (1 / total);
  }

  std::vector<T> costs;
  std::vector<Vector> controls, mean;

 private:
  static std::uint32_t hash(std::uint32_t x) {
    x = (x ^ x >> 16) * 0x7feb352dU;
    x = (x ^ x >> 15) * 0x846ca68bU;
    return x ^ x >> 16;
  }

  static Vector limited(Vector v, T limit) { return v.norm() > limit ? v * (limit / v.norm()) : v; }

  static T barrier(const kernels::KeepOut& zone, T distance_m) {
    if (distance_m >= zone.detect_m) return 0;
    const T ratio =
        (zone.detect_m - distance_m) / std::max(distance_m - zone.avoid_m, T{zone.detect_m - zone.avoid_m} / 50);
    return zone.weight * ratio * ratio;
  }

  [[nodiscard]] static T obstacle_m(const kernels::DistanceField& field, Vector position_m) {
    const std::array size = {field.size.x, field.size.y, field.size.z};
    Vector t = (position_m - field.first_node_m) * (1 / T{field.spacing_m});
    std::array<int, 3> node{};
    for (int axis = 0; axis < 3; ++axis) {
      t[axis] = std::clamp<T>(t[axis], 0, size[axis] - 1);
      node[axis] = std::min(static_cast<int>(t[axis]), size[axis] - 2);
      t[axis] -= node[axis];
    }
    T sum = 0;
    for (int corner = 0; corner < 8; ++corner) {
      const int x = corner & 1;
      const int y = corner >> 1 & 1;
      const int z = corner >> 2;
      const T weight = (x != 0 ? t[0] : 1 - t[0]) * (y != 0 ? t[1] : 1 - t[1]) * (z != 0 ? t[2] : 1 - t[2]);
      sum += weight * field.centimetres[((node[2] + z) * size[1] + node[1] + y) * size[0] + node[0] + x];
    }
    return sum / 100;
  }

  [[nodiscard]] T drone_m(Vector position_m) const {
    Vector offset = position_m - p_.other_drone_m;
    offset[2] -= std::clamp<T>(offset[2], -p_.downwash_m, p_.downwash_m);
    return offset.norm();
  }

  [[nodiscard]] T movers_m(Vector position_m, T time_s) const {
    T least_m = INFINITY;
    for (int i = 0; i < p_.mover_count; ++i) {
      const kernels::Mover& mover = p_.movers[i];
      Vector offset = position_m - (Vector(mover.velocity_mps) * time_s + mover.position_m);
      offset[2] -= std::clamp<T>(offset[2], -mover.half_height_m, mover.half_height_m);
      least_m = std::min(least_m, offset.norm() - mover.radius_m - p_.spread_mps * time_s);
    }
    return least_m;
  }

  /// The largest signed distance to a side's plane; the least of those over the pyramids.
  [[nodiscard]] T view_m(Vector position_m) const {
    const kernels::ViewPyramid& v = p_.pyramid;
    const Vector offset = position_m - v.apex_m;
    const T x = offset.dot(v.right) * v.cos_half_width;
    const T y = offset.dot(v.down) * v.cos_half_height;
    const auto pyramid = [&](T z) {
      return std::max(
          {x - z * v.sin_half_width, -x - z * v.sin_half_width, y - z * v.sin_half_height, -y - z * v.sin_half_height});
    };
    const T z = offset.dot(v.forward);
    return v.mirrored ? std::min(pyramid(z), pyramid(-z)) : pyramid(z);
  }

  T fly(int sample, const std::vector<kernels::Float3>& reference_m, const std::vector<kernels::Float3>& nominal_mps2) {
    const T share = sample == 0 ? 0 : static_cast<T>((sample % 8 + 1) * (sample % 8 + 1)) / 64;
    const T renewal = std::sqrt(12 * (1 - T{p_.noise_memory} * p_.noise_memory)) / 1024;
    Vector position = p_.position_m;
    Vector velocity = p_.velocity_mps;
    Vector previous = p_.last_control_mps2;
    Vector noise;
    const T speed_limit = std::max<T>(velocity.norm(), p_.max_speed_mps);
    T cost = 0;
    for (std::size_t k = 0; k < steps_; ++k) {
      const std::uint32_t bits = hash((sample * 1024U + k) ^ hash(p_.seed));
      for (int axis = 0; axis < 3; ++axis) {
        noise[axis] = noise[axis] * p_.noise_memory + (static_cast<T>(bits >> (10 * axis) & 1023) - T{511.5}) * renewal;
      }
      const Vector wanted = limited(noise * (share * p_.noise_mps2) + nominal_mps2[k], p_.max_acceleration_mps2);
      const Vector control = (limited(velocity + wanted * p_.step_s, speed_limit) - velocity) * (1 / T{p_.step_s});
      position = position + velocity * p_.step_s + control * (T{p_.step_s} * p_.step_s / 2);
      velocity = velocity + control * p_.step_s;
      cost += p_.tracking_weight * (position - reference_m[k]).squared_norm() +
              p_.effort_weight * (control - previous).squared_norm() +
              barrier(p_.obstacles, obstacle_m(field_, position)) + barrier(p_.other_drone, drone_m(position)) +
              barrier(p_.view, view_m(position));
      if (live_ != nullptr) cost += barrier(p_.live, obstacle_m(*live_, position));
      if (p_.mover_count > 0) cost += barrier(p_.moving, movers_m(position, static_cast<T>(k + 1) * p_.step_s));
      controls.push_back(previous = control);
    }
    return cost;
  }

  const kernels::RolloutProblem& p_;
  const kernels::DistanceField& field_;
  const kernels::DistanceField* live_;
  std::size_t steps_;
};

}  // namespace vestige::reference
