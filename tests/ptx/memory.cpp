#include "tests/ptx/memory.h"

#include <bit>
#include <cstring>

#include "tests/ptx/program.h"

namespace ptx {
namespace {

constexpr std::uint64_t kDeviceBit = std::uint64_t{1} << 62;
constexpr std::align_val_t kAlignment{256};

std::uint64_t address_of(const void* pointer) { return std::bit_cast<std::uint64_t>(pointer); }

}  // namespace

Memory::~Memory() {
  for (const auto& [address, allocation] : allocations_) operator delete(allocation.bytes, kAlignment);
}

void* Memory::allocate(std::size_t size, bool is_pinned) {
  auto* bytes = static_cast<std::byte*>(operator new(size, kAlignment));
  std::memset(bytes, kPoison, size);
  const std::uint64_t address = address_of(bytes) | (is_pinned ? 0 : kDeviceBit);
  allocations_[address] = {address, size, bytes, is_pinned};
  (is_pinned ? pinned_ : device_) += size;
  return std::bit_cast<void*>(address);
}

bool Memory::release(const void* pointer) {
  const auto found = allocations_.find(address_of(pointer));
  if (found == allocations_.end()) return false;
  (found->second.is_pinned ? pinned_ : device_) -= found->second.size;
  operator delete(found->second.bytes, kAlignment);
  allocations_.erase(found);
  return true;
}

const Allocation* Memory::find(std::uint64_t address, std::size_t count) const {
  auto found = allocations_.upper_bound(address);
  if (found == allocations_.begin()) return nullptr;
  return (--found)->second.holds(address, count) ? &found->second : nullptr;
}

std::byte* Memory::bytes_at(const void* pointer, std::size_t count) const {
  const Allocation* allocation = find(address_of(pointer), count);
  if (allocation == nullptr) throw Fault("an address outside every allocation");
  return allocation->at(address_of(pointer));
}

bool Memory::is_on_device(const void* pointer) { return (address_of(pointer) & kDeviceBit) != 0; }

}  // namespace ptx
