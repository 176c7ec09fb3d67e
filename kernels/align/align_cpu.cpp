#include "kernels/align/align.h"
#include "kernels/runtime/color.h"
#include "kernels/runtime/cpu_queue.h"
#include "vestige/error.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/align/align_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_team.inl"

namespace {
#include "kernels/runtime/cubic.inl"

#include "kernels/align/planes.inl"

#include "kernels/align/model.inl"

#include "kernels/align/linearise.inl"

#include "kernels/align/aligner.inl"

std::unique_ptr<PhotoAligner> make() { return std::make_unique<TeamPhotoAligner>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<PhotoAligner> make_cpu_photo_aligner() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
