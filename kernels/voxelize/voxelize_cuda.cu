#include "kernels/runtime/cuda_team.cuh"
#include "kernels/runtime/split_mix.h"
#include "kernels/voxelize/voxelize.h"
#include "vestige/error.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/voxelize/cell_set.inl"
#include "kernels/voxelize/strips.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::Voxelizer> vestige::kernels::make_cuda_voxelizer() {
  return std::make_unique<warp::TeamVoxelizer>();
}
