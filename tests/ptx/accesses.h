// Loads, stores and atomics of one launch.
#pragma once

#include <unordered_set>

#include "tests/ptx/grid.h"

namespace ptx {

class Accesses {
 public:
  Accesses(const Kernel& kernel, const Launch& launch, const Memory& memory, KernelCounts& counts);

  void start_block();
  void run(const Instruction& instruction, Register* registers, LaneMask lanes);

 private:
  using Pointers = std::array<std::byte*, kLanes>;

  void locate(const Instruction& instruction, const Register& addresses, LaneMask lanes, Pointers& pointers);
  void count_sectors(const Pointers& pointers, LaneMask lanes, bool reads_pinned);

  const Memory& memory_;
  KernelCounts& counts_;
  std::vector<std::byte> parameters_, shared_;
  Allocation last_global_;
  std::unordered_set<std::uint64_t> pinned_sectors_;
};

}  // namespace ptx
