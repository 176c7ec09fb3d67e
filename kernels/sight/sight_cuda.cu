#include "kernels/runtime/cuda_team.cuh"
#include "kernels/sight/sight.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/runtime/team_points.inl"

#include "kernels/sight/range_cube.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::RangeCube> vestige::kernels::make_cuda_range_cube() {
  return std::make_unique<warp::TeamRangeCube>();
}
