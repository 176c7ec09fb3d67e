#pragma once

#include "kernels/gp/gp.h"
#include "kernels/runtime/cuda_team.cuh"

namespace vestige::kernels::warp {

class DeviceGp {
 public:
  /// It is only queued.
  void solve(const GpBatch& batch, const Queue& queue);

 private:
  one_lane::PieceRoom room_;
  Array<float> factors_;
};

}  // namespace vestige::kernels::warp
