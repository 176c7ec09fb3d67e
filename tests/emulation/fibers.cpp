// One fiber for each CUDA thread of one block. A warp runs as far as it can before the next one starts, so a missing
// barrier lets it read what later warps have not yet written, or overwrite what they have not yet read.
#include <algorithm>
#include <boost/context/fiber.hpp>
#include <boost/context/pooled_fixedsize_stack.hpp>
#include <span>
#include <vector>

#include "tests/emulation/harness.h"
#include "tests/emulation/internals.h"

#ifdef VESTIGE_SANITIZE
#include <sanitizer/asan_interface.h>
#endif

// The linker marks the ends of the section that holds every __shared__ variable.
extern unsigned char static_shared_begin[] __asm__("__start_emulated_shared");
extern unsigned char static_shared_end[] __asm__("__stop_emulated_shared");

namespace emulation {
namespace {

namespace context = boost::context;

constexpr unsigned kWarp = 32;
constexpr std::size_t kStackBytes = std::size_t{128} << 10;
constexpr std::size_t kGuardBytes = 4096;
constexpr unsigned char kPoison = 0xff;  // A NaN as a float.

enum class State { ready, at_shuffle, at_barrier, done };

struct Thread {
  context::fiber fiber, scheduler;
  State state = State::ready;
  const char* file = nullptr;
  int line = 0;
  unsigned mask = 0;
  unsigned from_lane = 0;
  std::uint64_t sent = 0, received = 0;
};

/// A fiber ends without leaving its first frames, so ASan's marks of them would stay on the stack.
struct CleanStacks : context::pooled_fixedsize_stack {
  CleanStacks() : context::pooled_fixedsize_stack(kStackBytes) {}
  context::stack_context allocate() {
    const context::stack_context stack = context::pooled_fixedsize_stack::allocate();
#ifdef VESTIGE_SANITIZE
    __asan_unpoison_memory_region(static_cast<char*>(stack.sp) - stack.size, stack.size);
#endif
    return stack;
  }
};

struct Block {
  std::vector<Thread> threads;
  std::vector<unsigned char> shared;
};

Block& block() {
  static Block running;
  return running;
}

Thread& yield(State state) {
  Thread& thread = block().threads[threadIdx.x];
  thread.state = state;
  thread.scheduler = std::move(thread.scheduler).resume();
  return thread;
}

unsigned in_order(unsigned i, unsigned count) { return settings().reverse_order ? count - 1 - i : i; }

std::string site_of(const char* file, int line) { return std::string(file) + ":" + std::to_string(line); }

/// Until every lane is done or at a barrier.
std::string run_warp(unsigned first, unsigned count) {
  const std::span<Thread> lanes(block().threads.data() + first, count);
  while (true) {
    unsigned shuffling = 0;
    std::uint64_t all_sent = 0;
    for (unsigned i = 0; i < count; ++i) {
      const unsigned lane = in_order(i, count);
      if (lanes[lane].state == State::ready) {
        threadIdx.x = first + lane;
        lanes[lane].fiber = std::move(lanes[lane].fiber).resume();
      }
      if (lanes[lane].state != State::at_shuffle) continue;
      shuffling |= 1U << lane;
      all_sent |= lanes[lane].sent;
    }
    if (shuffling == 0) return {};
    for (Thread& lane : lanes) {
      if (lane.state != State::at_shuffle) continue;
      const bool is_vote = lane.from_lane == kFromAllLanes;
      if (lane.mask != shuffling || (!is_vote && (shuffling >> lane.from_lane & 1) == 0)) {
        return "a warp shuffle was not reached by exactly the lanes in its mask";
      }
      lane.received = is_vote ? all_sent : lanes[lane.from_lane].sent;
      lane.state = State::ready;
    }
  }
}

std::string run_threads() {
  std::vector<Thread>& threads = block().threads;
  const auto count = static_cast<unsigned>(threads.size());
  const unsigned warps = (count + kWarp - 1) / kWarp;
  while (true) {
    for (unsigned i = 0; i < warps; ++i) {
      const unsigned first = in_order(i, warps) * kWarp;
      if (std::string fault = run_warp(first, std::min(kWarp, count - first)); !fault.empty()) return fault;
    }
    const auto waiting = std::ranges::find(threads, State::at_barrier, &Thread::state);
    if (waiting == threads.end()) return {};
    const std::string site = site_of(waiting->file, waiting->line);
    barriers_reached().insert(site);
    for (Thread& thread : threads) {
      if (thread.state != State::at_barrier || thread.line != waiting->line || thread.file != waiting->file) {
        return "not all threads of a block reached the barrier at " + site;
      }
      thread.state = State::ready;
    }
  }
}

}  // namespace

std::string run_block(unsigned threads, std::size_t shared_bytes, const std::function<void()>& kernel) {
  static CleanStacks stacks;
  std::fill(static_shared_begin, static_shared_end, kPoison);
  block().shared.assign(shared_bytes + kGuardBytes, kPoison);
  block().threads.resize(threads);
  for (Thread& thread : block().threads) {
    thread.state = State::ready;
    thread.fiber = context::fiber(std::allocator_arg, stacks, [&thread, &kernel](context::fiber&& scheduler) {
      thread.scheduler = std::move(scheduler);
      kernel();
      thread.state = State::done;
      return std::move(thread.scheduler);
    });
  }
  std::string fault = run_threads();
  for (Thread& thread : block().threads) thread.fiber = {};  // Unwinds any that a fault left waiting.
  const auto guard = std::span(block().shared).last(kGuardBytes);
  if (std::ranges::count(guard, kPoison) != kGuardBytes) fault = "a kernel wrote past its dynamic shared memory";
  return fault;
}

void* dynamic_shared() { return block().shared.data(); }

void sync_block(const char* file, int line) {
  if (!settings().removed_barrier.empty() && settings().removed_barrier == site_of(file, line)) return;
  block().threads[threadIdx.x].file = file;
  block().threads[threadIdx.x].line = line;
  yield(State::at_barrier);
}

std::uint64_t exchange_in_warp(unsigned mask, std::uint64_t bits, unsigned from_lane) {
  Thread& thread = block().threads[threadIdx.x];
  thread.mask = mask;
  thread.sent = bits;
  thread.from_lane = from_lane;
  return yield(State::at_shuffle).received;
}

std::set<std::string>& barriers_reached() {
  static std::set<std::string> sites;
  return sites;
}

}  // namespace emulation
