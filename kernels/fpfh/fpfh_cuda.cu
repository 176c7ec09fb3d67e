#include <numeric>

#include "kernels/fpfh/fpfh.h"
#include "kernels/runtime/cuda_team.cuh"
#include "kernels/runtime/rigid.h"
#include "vestige/error.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/runtime/team_points.inl"

#include "kernels/fpfh/estimator.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::FpfhEstimator> vestige::kernels::make_cuda_fpfh_estimator() {
  return std::make_unique<warp::TeamFpfhEstimator>();
}
