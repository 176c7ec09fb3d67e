#include "kernels/runtime/cpu_queue.h"
#include "kernels/sight/sight.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sight/sight_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
#include "kernels/runtime/team_points.inl"

#include "kernels/sight/range_cube.inl"

std::unique_ptr<RangeCube> make() { return std::make_unique<TeamRangeCube>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<RangeCube> make_cpu_range_cube() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
