#include "kernels/distance/distance.h"
#include "kernels/runtime/cuda_team.cuh"
#include "vestige/error.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/distance/transform.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::DistanceTransform> vestige::kernels::make_cuda_distance_transform() {
  return std::make_unique<warp::TeamDistanceTransform>();
}
