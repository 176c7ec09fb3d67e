#pragma once

#include <atomic>

namespace vestige::kernels {

/// For threads of the CPU path that share a grid.
inline void raise_to(float& shared, float value) {
  const std::atomic_ref<float> held(shared);
  float old = held.load(std::memory_order_relaxed);
  while (old < value && !held.compare_exchange_weak(old, value, std::memory_order_relaxed)) {
  }
}

}  // namespace vestige::kernels
