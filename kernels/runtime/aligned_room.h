#pragma once

#include <cstdint>
#include <vector>

namespace vestige::kernels {

/// Room for `count` values in `storage` that starts a cache line. A vector that straddles two costs double.
template <class T>
T* aligned_room(std::vector<T>& storage, std::size_t count) {
  constexpr std::size_t kLineBytes = 64;
  storage.resize(count + kLineBytes / sizeof(T));
  return storage.data() + (0 - reinterpret_cast<std::uintptr_t>(storage.data())) % kLineBytes / sizeof(T);
}

}  // namespace vestige::kernels
