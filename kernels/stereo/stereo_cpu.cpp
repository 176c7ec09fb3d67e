#include "kernels/runtime/cpu_queue.h"
#include "kernels/stereo/stereo.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/stereo/stereo_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
#include "kernels/stereo/pyramid.inl"

#include "kernels/stereo/corners.inl"

#include "kernels/stereo/disparity.inl"

#include "kernels/stereo/front_end.inl"

std::unique_ptr<StereoFrontEnd> make() { return std::make_unique<TeamStereoFrontEnd>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<StereoFrontEnd> make_cpu_stereo_front_end() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
