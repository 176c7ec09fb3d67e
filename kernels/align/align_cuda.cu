#include "kernels/align/align.h"
#include "kernels/runtime/color.h"
#include "kernels/runtime/cuda_team.cuh"
#include "vestige/error.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/runtime/cubic.inl"

#include "kernels/align/planes.inl"

#include "kernels/align/model.inl"

#include "kernels/align/linearise.inl"

#include "kernels/align/aligner.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::PhotoAligner> vestige::kernels::make_cuda_photo_aligner() {
  return std::make_unique<warp::TeamPhotoAligner>();
}
