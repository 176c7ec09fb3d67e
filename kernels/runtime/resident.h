// How one family's result reaches the next without crossing the bus again.
#pragma once

#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// A GPU's own copy of values that the host has too. It is null on the CPU, and for values that the host made.
template <class T>
using Resident = std::shared_ptr<const T>;

/// A GPU's own copy of the first `count` voxels of a list.
struct ResidentVoxels {
  Resident<Int3> voxels{};
  std::size_t count = 0;
};

struct DoublePoints {
  const Double3* on_host_m = nullptr;
  std::size_t count = 0;
  Resident<Double3> resident_m{};
};

}  // namespace vestige::kernels
