// What each instruction computes, after NVIDIA's "Parallel Thread Execution ISA". A form is an opcode with all its
// modifiers, such as "cvt.rzi.s32.f32", so no modifier can be overlooked.
#pragma once

#include <map>

#include "tests/ptx/program.h"

namespace ptx {

struct Operation {
  Compute compute = nullptr;
  std::string widths;  ///< For each operand, 'w' if it has 64 bits, else 'n'.
};

/// A form may take registers of several widths: a conversion's source may be wider than its type.
using Operations = std::multimap<std::string, Operation, std::less<>>;

/// Those that each lane does for itself.
const Operations& lane_operations();

/// Those that lanes do together. The last operand is the mask of those lanes.
const Operations& warp_operations();

/// By the end of a form, such as "add.u32".
const std::map<std::string, AtomicUpdate, std::less<>>& atomic_updates();

}  // namespace ptx
