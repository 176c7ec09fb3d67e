// Runs one launch of a kernel, and counts what it does.
#pragma once

#include "tests/ptx/memory.h"
#include "tests/ptx/program.h"

namespace ptx {

struct Launch {
  unsigned blocks_x = 1, blocks_y = 1;
  unsigned threads = 1;
  std::size_t dynamic_shared_bytes = 0;
  std::vector<std::byte> parameters;
  bool reverses_warps = false;  ///< Blocks stay in order, since CUB's scans wait for earlier ones.
};

/// Sums over launches.
struct KernelCounts {
  std::uint64_t launches = 0, blocks = 0, warps = 0;
  std::uint64_t warp_instructions = 0;
  std::uint64_t lane_instructions = 0;      ///< Over `warp_instructions`, the mean number of active lanes.
  std::uint64_t longest_warp = 0;           ///< In instructions; the greatest, not a sum.
  std::uint64_t requests = 0;               ///< A warp's loads, stores and atomics in global memory.
  std::uint64_t sectors = 0;                ///< The aligned 32 bytes that each request touches.
  std::uint64_t pinned_sectors_read = 0;    ///< A Jetson's GPU fetches each of these from DRAM.
  std::uint64_t pinned_sectors_needed = 0;  ///< The different ones among them, in each launch.
};

/// Throws Fault for an access that is misaligned or out of bounds, and for lanes that wait for each other for ever.
void run_grid(const Kernel& kernel, const Launch& launch, const Memory& memory, KernelCounts& counts);

}  // namespace ptx
