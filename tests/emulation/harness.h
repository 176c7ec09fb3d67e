// Controls of the fiber harness, which runs the .cu sources without a GPU. It checks logic, not speed or the GPU's
// memory model.
#pragma once

#include <cstddef>
#include <set>
#include <string>

namespace emulation {

struct Settings {
  bool reverse_order = false;                       ///< Of blocks, warps and lanes.
  bool integrated = false;                          ///< Like a Jetson, where pinned memory is mapped.
  std::size_t memory_bytes = std::size_t{1} << 32;  ///< For all that is on the device, or mapped.
  std::string removed_barrier;                      ///< A "file:line" whose __syncthreads() does nothing.
};

Settings& settings();

/// The "file:line" of each __syncthreads() that has run.
std::set<std::string>& barriers_reached();

struct CallCounts {
  int launches = 0;
  int copies = 0;
  int allocations = 0;
  int waits = 0;
};

CallCounts& call_counts();

}  // namespace emulation
