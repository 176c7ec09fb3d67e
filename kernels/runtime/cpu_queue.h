// The CPU's side of a family that is written once for teams: its memory, and the queue that runs its steps at once.
// cuda_team.cuh has the same names for a GPU.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <utility>
#include <vector>

#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"
#include "kernels/runtime/team.h"

namespace vestige::kernels::cpu {

/// Memory of the back end, of plain values. Teams may read and write kSlackBytes past its end.
template <class T>
class Array {
 public:
  /// Growing forgets the contents.
  T* reserve(std::size_t count) {
    if (count > capacity_) data_.reset();
    return grow(count);
  }

  /// Keeps the contents. The system moves large blocks without a copy, and backs only the pages in use.
  T* grow(std::size_t count) {
    if (count <= capacity_ && data_ != nullptr) return get();
    const std::size_t capacity = std::max(count, capacity_ + capacity_ / 2);
    auto* memory = static_cast<char*>(std::realloc(data_.get(), capacity * sizeof(T) + kSlackBytes + kLineBytes));
    if (memory == nullptr) throw std::bad_alloc();
    const bool had_values = data_.release() != nullptr;
    data_.reset(memory);
    const std::size_t old_offset = std::exchange(offset_, -reinterpret_cast<std::uintptr_t>(memory) % kLineBytes);
    if (had_values && offset_ != old_offset) std::memmove(memory + offset_, memory + old_offset, capacity_ * sizeof(T));
    capacity_ = capacity;
    return get();
  }

  [[nodiscard]] T* get() const { return reinterpret_cast<T*>(data_.get() + offset_); }

 private:
  static constexpr std::size_t kLineBytes = 64;  // A vector that straddles two costs double.

  struct Free {
    void operator()(char* memory) const { std::free(memory); }
  };
  std::unique_ptr<char, Free> data_;
  std::size_t offset_ = 0, capacity_ = 0;
};

class Queue {
 public:
  /// Calls `kStep(item, arguments...)` with a team for each item.
  template <auto kStep, class... Arguments>
  void run(Items items, const Arguments&... arguments) const {
    const Profiled profiled(Work::kernels);
    parallel_chunks(items.count, items.per_task, [&](std::size_t begin, std::size_t end) {
      for (std::size_t item = begin; item < end; ++item) kStep(static_cast<int>(item), arguments...);
    });
  }

  /// Makes the host's values readable, but none past them. They must stay as they are while they are in use.
  template <class T>
  const T* send(Array<T>& /*room*/, const T* values, std::size_t /*count*/) const {
    return values;
  }
  template <class T>
  const T* send(Array<T>& /*room*/, const std::vector<T>& values) const {
    return values.data();
  }

  /// A copy that the back end keeps.
  template <class T>
  T* upload(Array<T>& room, const T* values, std::size_t count) const {
    const Profiled profiled(Work::kernels);
    std::copy_n(values, count, room.reserve(count));
    return room.get();
  }
  template <class T>
  T* upload(Array<T>& room, const std::vector<T>& values) const {
    return upload(room, values.data(), values.size());
  }

  /// Rows that lie side by side on the host go `pitch` apart.
  template <class T>
  void upload_rows(T* to, std::size_t pitch, const T* values, std::size_t width, std::size_t rows) const {
    const Profiled profiled(Work::kernels);
    for (std::size_t row = 0; row < rows; ++row) std::copy_n(values + row * width, width, to + row * pitch);
  }

  /// Where teams write what `fetch` is to bring to `values`. They write nothing past it.
  template <class T>
  T* room_for(Array<T>& /*room*/, T* values, std::size_t /*count*/) const {
    return values;
  }

  /// The values are there after `wait`.
  template <class T>
  void fetch(T* values, const T* from, std::size_t count) const {
    if (values != from) std::copy_n(from, count, values);
  }

  /// Makes the back end's values readable on the host after `wait`, in `copy` if need be.
  template <class T>
  const T* view(std::vector<T>& /*copy*/, const T* from, std::size_t /*count*/) const {
    return from;
  }

  template <class T>
  T* grow(Array<T>& array, std::size_t /*kept*/, std::size_t count) const {
    return array.grow(count);
  }

  template <class T>
  T* fill_bytes(T* values, std::size_t count, int byte = 0) const {
    const Profiled profiled(Work::kernels);
    if (count > 0) std::memset(static_cast<void*>(values), byte, count * sizeof(T));
    return values;
  }

  void wait() const {}

  /// After `wait`: gives away what was fetched from `room`, for another family to read.
  template <class T>
  Resident<T> hand_over(Array<T>& /*room*/) const {
    return nullptr;
  }

  /// What another family handed over, if this back end can read it.
  template <class T>
  const T* find(const Resident<T>& /*resident*/) const {
    return nullptr;
  }

  /// What one object may take for data that can wait elsewhere.
  [[nodiscard]] static std::size_t room_bytes() { return SIZE_MAX; }

  /// What a batch of work should touch, where its size is free. Here that is what the caches hold.
  [[nodiscard]] static std::size_t batch_bytes() {
    return std::min(std::size_t{3} * thread_count(), std::size_t{48}) << 20;
  }
};

}  // namespace vestige::kernels::cpu
