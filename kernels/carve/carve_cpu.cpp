#include "kernels/carve/carve.h"
#include "kernels/runtime/cpu_queue.h"
#include "kernels/runtime/voxel_table.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/carve/carve_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
#include "kernels/carve/evidence_grid.inl"

std::unique_ptr<EvidenceGrid> make() { return std::make_unique<TeamEvidenceGrid>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<EvidenceGrid> make_cpu_evidence_grid() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
