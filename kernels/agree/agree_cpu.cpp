#include "kernels/agree/agree.h"
#include "kernels/nearest/box_tree.h"
#include "kernels/runtime/cpu_queue.h"
#include "kernels/runtime/split_mix.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/agree/agree_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
#include "kernels/runtime/team_points.inl"

#include "kernels/agree/counter.inl"

std::unique_ptr<InlierCounter> make() { return std::make_unique<TeamInlierCounter>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<InlierCounter> make_cpu_inlier_counter() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
