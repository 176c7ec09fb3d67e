#include "kernels/fpfh/fpfh.h"
#include "kernels/nearest/box_tree.h"
#include "kernels/runtime/cuda_team.cuh"

namespace vestige::kernels::warp {
namespace {
#include "kernels/fpfh/estimator.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::FpfhEstimator> vestige::kernels::make_cuda_fpfh_estimator() {
  return std::make_unique<warp::TeamFpfhEstimator>();
}
