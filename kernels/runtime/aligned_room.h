#pragma once

#include <memory>
#include <vector>

namespace vestige::kernels {

/// Room for `count` values in `storage` that starts a cache line. A vector that straddles two costs double.
template <class T>
T* aligned_room(std::vector<T>& storage, std::size_t count) {
  constexpr std::size_t kLineBytes = 64;
  storage.resize(count + kLineBytes / sizeof(T));
  void* start = storage.data();
  std::size_t bytes = storage.size() * sizeof(T);
  return static_cast<T*>(std::align(kLineBytes, count * sizeof(T), start, bytes));
}

}  // namespace vestige::kernels
