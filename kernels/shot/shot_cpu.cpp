#include "kernels/gp/gp_cpu.h"
#include "kernels/shot/shot.h"
#include "kernels/shot/shot_maths.h"
#include "vestige/error.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/shot/shot_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
using cpu::DeviceGp;

#include "kernels/raycast/traverse.inl"

#include "kernels/shot/facing_points.inl"

#include "kernels/shot/framing.inl"

#include "kernels/shot/swarm.inl"

#include "kernels/shot/scorer.inl"

std::unique_ptr<ShotScorer> make() { return std::make_unique<TeamShotScorer>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<ShotScorer> make_cpu_shot_scorer() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
