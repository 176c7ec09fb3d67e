#include "kernels/distance/distance.h"
#include "kernels/live/live.h"
#include "kernels/runtime/cpu_queue.h"
#include "vestige/error.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/live/live_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
#include "kernels/runtime/team_points.inl"

#include "kernels/distance/spread.inl"

#include "kernels/live/live_grid.inl"

std::unique_ptr<LiveGrid> make(const LiveShape& shape) { return std::make_unique<TeamLiveGrid>(shape); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<LiveGrid> make_cpu_live_grid(const LiveShape& shape) { return HWY_DYNAMIC_DISPATCH(make)(shape); }

}  // namespace vestige::kernels
#endif
