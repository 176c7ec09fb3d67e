#include "kernels/distance/distance.h"
#include "kernels/runtime/cpu_queue.h"
#include "vestige/error.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/distance/distance_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
#include "kernels/distance/transform.inl"

std::unique_ptr<DistanceTransform> make() { return std::make_unique<TeamDistanceTransform>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<DistanceTransform> make_cpu_distance_transform() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
