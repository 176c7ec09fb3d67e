#pragma once

#include <cmath>
#include <random>

#include "kernels/runtime/types.h"

namespace vestige::test {

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  int integer(int low, int high) { return std::uniform_int_distribution(low, high)(engine_); }
  float uniform(float low, float high) { return std::uniform_real_distribution(low, high)(engine_); }
  float normal(float deviation) { return std::normal_distribution(0.0f, deviation)(engine_); }
  kernels::Float3 point(float limit) {
    return {uniform(-limit, limit), uniform(-limit, limit), uniform(-limit, limit)};
  }
  kernels::Int3 voxel(int limit) { return {integer(-limit, limit), integer(-limit, limit), integer(-limit, limit)}; }
  kernels::Float3 direction() {
    const kernels::Float3 d{normal(1), normal(1), normal(1)};
    const float length = std::hypot(d.x, d.y, d.z);
    return {d.x / length, d.y / length, d.z / length};
  }
  kernels::Points points(std::size_t count, float limit) {
    kernels::Points all;
    while (all.size() < count) all.push_back(point(limit));
    return all;
  }

 private:
  std::mt19937 engine_;
};

}  // namespace vestige::test
