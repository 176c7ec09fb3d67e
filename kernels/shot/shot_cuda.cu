#include "kernels/gp/gp_cuda.cuh"
#include "kernels/shot/shot.h"
#include "kernels/shot/shot_maths.h"
#include "vestige/error.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/raycast/traverse.inl"

#include "kernels/shot/facing_points.inl"

#include "kernels/shot/framing.inl"

#include "kernels/shot/swarm.inl"

#include "kernels/shot/scorer.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::ShotScorer> vestige::kernels::make_cuda_shot_scorer() {
  return std::make_unique<warp::TeamShotScorer>();
}
