#include "kernels/runtime/cpu_queue.h"
#include "kernels/runtime/split_mix.h"
#include "kernels/voxelize/voxelize.h"
#include "vestige/error.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/voxelize/voxelize_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
#include "kernels/voxelize/cell_set.inl"
#include "kernels/voxelize/strips.inl"

std::unique_ptr<Voxelizer> make() { return std::make_unique<TeamVoxelizer>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<Voxelizer> make_cpu_voxelizer() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
