#pragma once

#include <algorithm>

#include <cstdint>
#include <vector>

#include "kernels/runtime/lattice.h"

namespace vestige::kernels {

/// Entries by voxel, in the order in which they were met. Open addressing is several times faster here than
/// std::unordered_map. An `Entry` starts with `voxel`, an array of three integers.
template <class Entry, std::size_t kSlotsPerEntry>
class VoxelTable {
 public:
  using Coordinate = typename decltype(Entry::voxel)::value_type;

  explicit VoxelTable(std::size_t expected) : slots_(slots_for(expected)), last_slot_(slots_.size() - 1) {}

  /// Adds an entry if the voxel is new.
  [[gnu::always_inline]] std::size_t index_of(Coordinate x, Coordinate y, Coordinate z) {
    const std::uint32_t slot = slot_of(x, y, z);
    return slot != 0 ? slot - 1 : add(x, y, z);
  }

  /// SIZE_MAX for a voxel that was never met.
  std::size_t find(Coordinate x, Coordinate y, Coordinate z) { return std::size_t{slot_of(x, y, z)} - 1; }

  void prefetch(Coordinate x, Coordinate y, Coordinate z) const {
    __builtin_prefetch(&slots_[hash_of_voxel(x, y, z) & last_slot_]);
  }

  /// Keeps its memory. It expects as many entries as it had, unless told.
  void clear() { clear(entries_.size()); }
  void clear(std::size_t expected) {
    entries_.clear();
    entries_.reserve(expected);
    slots_.assign(slots_for(expected), 0);
    last_slot_ = slots_.size() - 1;
  }

  [[nodiscard]] Entry& operator[](std::size_t index) { return entries_[index]; }
  [[nodiscard]] const std::vector<Entry>& all() const { return entries_; }

 private:
  static std::size_t slots_for(std::size_t entries) {
    std::size_t slots = 1024;
    while (slots <= kSlotsPerEntry * entries) slots *= 2;
    return slots;
  }
  [[gnu::always_inline]] std::uint32_t& slot_of(Coordinate x, Coordinate y, Coordinate z) {
    for (std::size_t i = hash_of_voxel(x, y, z);; ++i) {
      std::uint32_t& slot = slots_[i & last_slot_];
      if (slot == 0) return slot;
      const auto& met = entries_[slot - 1].voxel;
      if (((met[0] ^ x) | (met[1] ^ y) | (met[2] ^ z)) == 0) return slot;
    }
  }

  [[gnu::noinline]] std::size_t add(Coordinate x, Coordinate y, Coordinate z) {
    if (kSlotsPerEntry * entries_.size() >= slots_.size()) {
      slots_.assign(4 * slots_.size(), 0);
      last_slot_ = slots_.size() - 1;
      std::uint32_t number = 0;
      for (const Entry& entry : entries_) slot_of(entry.voxel[0], entry.voxel[1], entry.voxel[2]) = ++number;
    }
    slot_of(x, y, z) = static_cast<std::uint32_t>(entries_.size() + 1);
    entries_.push_back({{x, y, z}});
    return entries_.size() - 1;
  }

  std::vector<Entry> entries_;
  std::vector<std::uint32_t> slots_;  // An entry's index plus 1, or 0.
  std::size_t last_slot_;
};

}  // namespace vestige::kernels
