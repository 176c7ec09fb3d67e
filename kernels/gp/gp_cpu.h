#pragma once

#include "kernels/gp/gp.h"
#include "kernels/runtime/cpu_queue.h"

namespace vestige::kernels::cpu {

class DeviceGp {
 public:
  void solve(const GpBatch& batch, const Queue& queue);
};

}  // namespace vestige::kernels::cpu
