#include "kernels/agree/agree.h"
#include "kernels/nearest/box_tree.h"
#include "kernels/runtime/cuda_team.cuh"
#include "kernels/runtime/split_mix.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/runtime/team_points.inl"

#include "kernels/agree/counter.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::InlierCounter> vestige::kernels::make_cuda_inlier_counter() {
  return std::make_unique<warp::TeamInlierCounter>();
}
