#include "tests/ptx/accesses.h"

#include <algorithm>
#include <bit>
#include <cstring>

namespace ptx {
namespace {

using Kind = Instruction::Kind;

template <class T>
std::uint64_t read(const std::byte* from, bool is_signed) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return is_signed ? static_cast<std::uint64_t>(static_cast<std::make_signed_t<T>>(value)) : value;
}

template <class T>
void write(std::uint64_t bits, std::byte* to) {
  std::memcpy(to, &bits, sizeof(T));
}

template <class T>
void transfer(const Instruction& instruction, const std::array<std::byte*, kLanes>& pointers, Register* registers,
              LaneMask all_lanes) {
  const Kind kind = instruction.kind;
  const Access access = instruction.access;
  for (int element = 0; element < access.elements; ++element) {
    Register& first = registers[instruction.operands[element]];
    const Register& given = kind == Kind::atomic ? registers[instruction.operands[access.compares ? 2 : 1]] : first;
    for (LaneMask lanes = all_lanes; lanes != 0; lanes &= lanes - 1) {
      const int lane = std::countr_zero(lanes);
      std::byte* at = pointers[lane] + element * sizeof(T);
      const std::uint64_t old = read<T>(at, access.is_signed);
      const auto value_in = [&](const Register& one) {
        return access.has_wide_values ? one.wide[lane] : one.narrow[lane];
      };
      if (kind != Kind::load && (!access.compares || old == value_in(registers[instruction.operands[1]]))) {
        const std::uint64_t value = value_in(given);
        write<T>(kind == Kind::store ? value : access.update(old, value), at);
      }
      if (kind == Kind::store) continue;
      if (access.has_wide_values) {
        first.wide[lane] = old;
      } else {
        first.narrow[lane] = static_cast<std::uint32_t>(old);
      }
    }
  }
}

}  // namespace

Accesses::Accesses(const Kernel& kernel, const Launch& launch, const Memory& memory, KernelCounts& counts)
    : memory_(memory),
      counts_(counts),
      parameters_(launch.parameters),
      shared_(kernel.shared_bytes + launch.dynamic_shared_bytes) {}

void Accesses::start_block() { std::ranges::fill(shared_, std::byte{kPoison}); }

void Accesses::run(const Instruction& instruction, Register* registers, LaneMask lanes) {
  Pointers pointers;
  locate(instruction, registers[instruction.access.address], lanes, pointers);
  constexpr std::array kBySize = {transfer<std::uint8_t>, transfer<std::uint16_t>, transfer<std::uint32_t>,
                                  transfer<std::uint64_t>};
  kBySize[std::countr_zero(static_cast<unsigned>(instruction.access.bytes))](instruction, pointers, registers, lanes);
}

void Accesses::locate(const Instruction& instruction, const Register& addresses, LaneMask all_lanes,
                      Pointers& pointers) {
  const Access access = instruction.access;
  const std::size_t size = static_cast<std::size_t>(access.bytes) * access.elements;
  const bool is_global = access.space == Space::global;
  std::vector<std::byte>& own = access.space == Space::shared ? shared_ : parameters_;
  Allocation within = is_global ? last_global_ : Allocation{0, own.size(), own.data()};
  for (LaneMask lanes = all_lanes; lanes != 0; lanes &= lanes - 1) {
    const int lane = std::countr_zero(lanes);
    const std::uint64_t address = access.has_wide_address
                                      ? addresses.wide[lane] + access.offset
                                      : static_cast<std::uint32_t>(addresses.narrow[lane] + access.offset);
    if (!within.holds(address, size)) {
      const Allocation* found = is_global ? memory_.find(address, size) : nullptr;
      if (found == nullptr) throw Fault("an access out of bounds, in: " + instruction.text);
      within = last_global_ = *found;
    }
    if ((address & (size - 1)) != 0) throw Fault("a misaligned access, in: " + instruction.text);
    pointers[lane] = within.at(address);
  }
  if (is_global) count_sectors(pointers, all_lanes, within.is_pinned && instruction.kind != Kind::store);
}

void Accesses::count_sectors(const Pointers& pointers, LaneMask lanes, bool reads_pinned) {
  constexpr int kSectorBytes = 32;
  std::array<std::uint64_t, kLanes> sectors;
  std::uint64_t* end = sectors.data();
  std::uint64_t highest = 0, last = 0;
  for (; lanes != 0; lanes &= lanes - 1) {
    const std::uint64_t sector = std::bit_cast<std::uint64_t>(pointers[std::countr_zero(lanes)]) / kSectorBytes;
    if (sector != last && (sector > highest || std::find(sectors.data(), end, sector) == end)) *end++ = sector;
    highest = std::max(highest, last = sector);
  }
  ++counts_.requests;
  counts_.sectors += end - sectors.data();
  if (!reads_pinned) return;
  counts_.pinned_sectors_read += end - sectors.data();
  for (const std::uint64_t* sector = sectors.data(); sector != end; ++sector)
    counts_.pinned_sectors_needed += pinned_sectors_.insert(*sector).second ? 1 : 0;
}

}  // namespace ptx
