// Global memory: what cudaMalloc and cudaHostAlloc hand out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>

namespace ptx {

/// Fresh memory holds this, which makes a NaN or a negative number of anything that is read too soon.
constexpr int kPoison = 0xff;

struct Allocation {
  std::uint64_t address = 0;
  std::size_t size = 0;
  std::byte* bytes = nullptr;
  bool is_pinned = false;

  [[nodiscard]] bool holds(std::uint64_t first, std::size_t count) const {
    return count <= size && first - address <= size - count;
  }
  [[nodiscard]] std::byte* at(std::uint64_t first) const { return bytes + (first - address); }
};

class Memory {
 public:
  Memory() = default;
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;
  ~Memory();

  /// The host can use a pinned address. Any other has a high bit set, so the host crashes on it, as with a real GPU.
  void* allocate(std::size_t size, bool is_pinned);

  /// False if it is not the start of an allocation.
  bool release(const void* pointer);

  /// Null unless one allocation holds all the bytes.
  [[nodiscard]] const Allocation* find(std::uint64_t address, std::size_t count) const;

  /// Where the host finds the bytes. Throws Fault unless one allocation holds them all.
  [[nodiscard]] std::byte* bytes_at(const void* pointer, std::size_t count) const;

  [[nodiscard]] static bool is_on_device(const void* pointer);
  [[nodiscard]] std::size_t used_bytes(bool with_pinned) const { return device_ + (with_pinned ? pinned_ : 0); }

 private:
  std::map<std::uint64_t, Allocation> allocations_;
  std::size_t device_ = 0, pinned_ = 0;
};

}  // namespace ptx
