// The GP on samples that are on the device already.
#pragma once

#include "kernels/gp/gp.h"
#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {

/// View v owns samples view_start[v] to view_end[v].
struct SwarmView {
  PointsView position_m;
  const float* value;
  const std::int32_t* view_start;
  const std::int32_t* view_end;
};

class DeviceGp {
 public:
  /// Queues the work that fills `means` with a row of `queries` values for each view.
  void queue(const SwarmView& swarm, std::size_t views, std::size_t samples, const GpKernel& kernel, PointsView query_m,
             std::size_t queries, float* means, const Stream& stream);

 private:
  PieceRoom room_;
  DeviceBuffer<float> factors_, weights_;
};

}  // namespace vestige::kernels::one_lane
