#include "tests/ptx/grid.h"

#include <algorithm>
#include <bit>
#include <limits>
#include <span>

#include "tests/ptx/accesses.h"

namespace ptx {
namespace {

using Kind = Instruction::Kind;

LaneMask lanes_where(const Register& predicate) {
  LaneMask lanes = 0;
  for (int lane = 0; lane < kLanes; ++lane) lanes |= (predicate.narrow[lane] & 1) << lane;
  return lanes;
}

/// Lanes that have diverged follow paths of their own. The path that is earliest in the code runs first, and paths that
/// reach the same instruction join. That is close to where a GPU reconverges them, though not the same.
class Warp {
 public:
  Warp(const Kernel& kernel, Register* registers, Accesses& accesses, KernelCounts& counts)
      : code_(kernel.code), registers_(registers), accesses_(accesses), counts_(counts) {}

  void start(const Launch& launch, unsigned block_x, unsigned block_y, unsigned first_thread) {
    live_ = 0;
    for (int lane = 0; lane < kLanes; ++lane) {
      const unsigned thread = first_thread + lane;
      const LaneMask own = 1U << lane, below = own - 1;
      const std::array<unsigned, kSpecialRegisters.size()> values = {
          thread,          launch.threads, block_x,     block_y, launch.blocks_x, launch.blocks_y,
          thread % kLanes, below,          below | own, ~below,  ~(below | own)};
      for (std::size_t i = 0; i < values.size(); ++i) registers_[i].narrow[lane] = values[i];
      if (thread < launch.threads) live_ |= own;
    }
    paths_ = {{0, live_}};
    instructions_ = 0;
    ++counts_.warps;
  }

  /// Until every lane has ended or is at a barrier.
  void run() {
    for (auto next = first_in(State::ready); next != paths_.end(); next = first_in(State::ready)) {
      const Path path = *next;
      paths_.erase(next);
      follow(path.at, path.lanes);
    }
    if (const auto stuck = first_in(State::awaits_lanes); stuck != paths_.end())
      throw Fault("not all lanes of the mask arrive at: " + code_[stuck->at].text);
    counts_.longest_warp = std::max(counts_.longest_warp, instructions_);
  }

  [[nodiscard]] bool has_ended() const { return live_ == 0; }

  [[nodiscard]] bool votes_at_barrier() const {
    return std::ranges::any_of(paths_, [&](const Path& path) {
      const Instruction& barrier = code_[path.at];
      return barrier.kind == Kind::barrier_or && (lanes_where(registers_[barrier.operands[2]]) & path.lanes) != 0;
    });
  }

  void pass_barrier(bool any_voted) {
    for (Path& path : paths_) {
      const Instruction& barrier = code_[path.at++];
      path.state = State::ready;
      for (LaneMask lanes = path.lanes; barrier.kind == Kind::barrier_or && lanes != 0; lanes &= lanes - 1)
        registers_[barrier.operands[0]].narrow[std::countr_zero(lanes)] = any_voted ? 1 : 0;
    }
  }

 private:
  enum class State : std::uint8_t { ready, awaits_lanes, at_barrier };

  struct Path {
    int at;
    LaneMask lanes;
    State state = State::ready;
  };

  std::vector<Path>::iterator first_in(State state) { return std::ranges::find(paths_, state, &Path::state); }

  /// Keeps the paths in the order of the code.
  void leave(Path path) {
    if (path.lanes == 0) return;
    const auto next = std::ranges::lower_bound(paths_, path.at, {}, &Path::at);
    if (next == paths_.end() || next->at != path.at) {
      paths_.insert(next, path);
    } else {
      *next = {path.at, path.lanes | next->lanes, path.state};
    }
  }

  [[nodiscard]] bool are_all_members_here(const Instruction& instruction, LaneMask here) const {
    LaneMask members = 0;
    for (LaneMask lanes = here; lanes != 0; lanes &= lanes - 1) {
      const LaneMask named = registers_[instruction.members].narrow[std::countr_zero(lanes)];
      if ((named & lanes & (0 - lanes)) == 0) throw Fault("a lane is not in its own mask, in: " + instruction.text);
      members |= named;
    }
    return (members & live_ & ~here) == 0;
  }

  /// Until the path meets another, divides, waits or ends.
  void follow(int at, LaneMask lanes) {
    const auto ahead = std::ranges::upper_bound(paths_, at, {}, &Path::at);
    const int meeting = ahead == paths_.end() ? std::numeric_limits<int>::max() : ahead->at;
    const int active = std::popcount(lanes);
    for (; at != meeting; ++at) {
      const Instruction& instruction = code_[at];
      LaneMask taking = lanes;
      if (instruction.guard != kNoRegister) {
        const LaneMask guard = lanes_where(registers_[instruction.guard]);
        taking &= instruction.is_guard_negated ? ~guard : guard;
      }
      if (instruction.members != kNoRegister && !are_all_members_here(instruction, taking))
        return leave({at, lanes, State::awaits_lanes});
      ++instructions_;
      ++counts_.warp_instructions;
      counts_.lane_instructions += active;
      if (taking == 0 || instruction.kind == Kind::nothing) continue;
      if (instruction.kind == Kind::compute) {
        instruction.compute(registers_, instruction.operands, taking);
      } else if (instruction.access.address != kNoRegister) {
        accesses_.run(instruction, registers_, taking);
      } else {
        leave({at + 1, lanes & ~taking});
        return divert(at, taking);
      }
    }
    leave({at, lanes});
  }

  void divert(int at, LaneMask lanes) {
    if (code_[at].kind == Kind::branch) return leave({code_[at].target, lanes});
    if (code_[at].kind != Kind::exit) return leave({at, lanes, State::at_barrier});
    live_ &= ~lanes;
    for (Path& path : paths_)
      if (path.state == State::awaits_lanes) path.state = State::ready;
  }

  std::span<const Instruction> code_;
  Register* registers_;
  Accesses& accesses_;
  KernelCounts& counts_;
  std::vector<Path> paths_;
  LaneMask live_ = 0;
  std::uint64_t instructions_ = 0;
};

/// Each warp runs as far as it can before the next one starts, which shows up a missing barrier.
void run_block(const Launch& launch, unsigned x, unsigned y, std::vector<Warp>& warps) {
  for (std::size_t i = 0; i < warps.size(); ++i) {
    warps[i].start(launch, x, y, kLanes * (launch.reverses_warps ? warps.size() - 1 - i : i));
    warps[i].run();
  }
  while (!std::ranges::all_of(warps, &Warp::has_ended)) {
    const bool any_voted = std::ranges::any_of(warps, &Warp::votes_at_barrier);
    for (Warp& warp : warps) {
      warp.pass_barrier(any_voted);
      warp.run();
    }
  }
}

}  // namespace

void run_grid(const Kernel& kernel, const Launch& launch, const Memory& memory, KernelCounts& counts) {
  const std::size_t warp_count = (launch.threads + kLanes - 1) / kLanes;
  // Without barriers each warp ends before the next starts, so they can share registers, which then stay in the cache.
  const std::size_t files = kernel.has_barriers ? warp_count : 1;
  static thread_local std::vector<Register> registers;
  registers.resize(std::max(registers.size(), files * kernel.registers));
  for (std::size_t file = 0; file < files; ++file) {
    for (const auto [number, bits] : kernel.constants)
      for (int lane = 0; lane < kLanes; ++lane) registers[file * kernel.registers + number].set(lane, bits);
  }
  Accesses accesses(kernel, launch, memory, counts);
  std::vector<Warp> warps;
  warps.reserve(warp_count);
  for (std::size_t i = 0; i < warp_count; ++i)
    warps.emplace_back(kernel, &registers[i % files * kernel.registers], accesses, counts);
  ++counts.launches;
  for (unsigned y = 0; y < launch.blocks_y; ++y) {
    for (unsigned x = 0; x < launch.blocks_x; ++x) {
      ++counts.blocks;
      accesses.start_block();
      run_block(launch, x, y, warps);
    }
  }
}

}  // namespace ptx
