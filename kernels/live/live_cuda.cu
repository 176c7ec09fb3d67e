#include "kernels/distance/distance.h"
#include "kernels/live/live.h"
#include "kernels/runtime/cuda_team.cuh"
#include "vestige/error.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/runtime/team_points.inl"

#include "kernels/distance/spread.inl"

#include "kernels/live/live_grid.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::LiveGrid> vestige::kernels::make_cuda_live_grid(const LiveShape& shape) {
  return std::make_unique<warp::TeamLiveGrid>(shape);
}
