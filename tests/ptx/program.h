// A PTX kernel, decoded for running a warp at a time.
#pragma once

#include <array>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ptx {

/// Something that the interpreter does not know, or that a GPU would not forgive.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

constexpr int kLanes = 32;
using LaneMask = std::uint32_t;

/// One register of each lane of a warp. A 64-bit register uses `wide`, and any other `narrow`. A constant fills both.
struct alignas(32) Register {
  std::array<std::uint32_t, kLanes> narrow;
  std::array<std::uint64_t, kLanes> wide;

  void set(int lane, std::uint64_t bits) {
    narrow[lane] = static_cast<std::uint32_t>(bits);
    wide[lane] = bits;
  }
};

/// The first registers of every warp, in this order. Blocks have one dimension, and grids two.
constexpr std::array<std::string_view, 11> kSpecialRegisters = {
    "%tid.x",  "%ntid.x",      "%ctaid.x",     "%ctaid.y",     "%nctaid.x",   "%nctaid.y",
    "%laneid", "%lanemask_lt", "%lanemask_le", "%lanemask_ge", "%lanemask_gt"};

constexpr int kNoRegister = -1;

/// Numbers of registers, as the instruction lists them.
using Operands = std::array<int, 6>;

using Compute = void (*)(Register* registers, const Operands& operands, LaneMask lanes);
using AtomicUpdate = std::uint64_t (*)(std::uint64_t old, std::uint64_t given);

enum class Space : std::uint8_t { global, shared, parameter };

struct Access {
  Space space = Space::global;
  int bytes = 0;  ///< Of one element.
  int elements = 1;
  bool is_signed = false;
  bool compares = false;  ///< An atomic update that needs the old value to be the given one.
  bool has_wide_values = false;
  bool has_wide_address = false;
  int address = kNoRegister;
  std::int64_t offset = 0;
  AtomicUpdate update = nullptr;
};

struct Instruction {
  enum class Kind : std::uint8_t { compute, load, store, atomic, branch, exit, barrier, barrier_or, nothing };

  Kind kind = Kind::nothing;
  bool is_guard_negated = false;
  int guard = kNoRegister;
  int members = kNoRegister;  ///< Of a warp-wide instruction: the mask of the lanes that must meet at it.
  int target = 0;             ///< Of a branch.
  Operands operands{};
  Compute compute = nullptr;
  Access access;
  std::string text;
};

struct Kernel {
  struct Parameter {
    std::size_t offset, bytes;
  };
  struct Constant {
    int number;
    std::uint64_t bits;
  };

  std::vector<Instruction> code;
  std::vector<Parameter> parameters;
  std::vector<Constant> constants;
  std::size_t parameter_bytes = 0;
  std::size_t shared_bytes = 0;  ///< Static. Dynamic shared memory follows it.
  int registers = 0;
  unsigned most_threads = 1024;
  bool has_barriers = false;
};

/// Decodes the entry `name` of a module. Throws Fault for any directive, instruction or operand that it does not know.
Kernel parse_kernel(std::string_view module, std::string_view name);

}  // namespace ptx
