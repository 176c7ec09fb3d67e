#include "kernels/fpfh/fpfh.h"
#include "kernels/nearest/box_tree.h"
#include "kernels/runtime/cpu_queue.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/fpfh/fpfh_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
#include "kernels/fpfh/estimator.inl"

std::unique_ptr<FpfhEstimator> make() { return std::make_unique<TeamFpfhEstimator>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<FpfhEstimator> make_cpu_fpfh_estimator() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
