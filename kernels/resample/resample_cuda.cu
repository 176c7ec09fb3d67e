#include "kernels/resample/resample.h"
#include "kernels/runtime/cuda_team.cuh"

namespace vestige::kernels::warp {
namespace {
#include "kernels/runtime/cubic.inl"

#include "kernels/resample/warper.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::PhotoWarper> vestige::kernels::make_cuda_photo_warper() {
  return std::make_unique<warp::TeamPhotoWarper>();
}
