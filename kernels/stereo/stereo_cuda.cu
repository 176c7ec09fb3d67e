#include "kernels/runtime/cuda_team.cuh"
#include "kernels/stereo/stereo.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/stereo/pyramid.inl"

#include "kernels/stereo/corners.inl"

#include "kernels/stereo/disparity.inl"

#include "kernels/stereo/front_end.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::StereoFrontEnd> vestige::kernels::make_cuda_stereo_front_end() {
  return std::make_unique<warp::TeamStereoFrontEnd>();
}
