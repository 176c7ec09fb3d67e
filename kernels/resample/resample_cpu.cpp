#include "kernels/resample/resample.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/resample/resample_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/runtime/cubic.inl"

template <class Sample>
void resample_samples(const PixelRun& run, Sample* to) {
  for (int i = 0; i < 3 * run.pixels; i += kLanes) {
    const Real pixel = to_real(truncate_to_int((to_real(lane_index() + i) + 0.5f) * (1.0f / 3)));
    Real across[4];
    Real down[4];
    cubic_weights(pixel * run.step_x + run.first_x, across);
    cubic_weights(pixel * run.step_y + run.first_y, down);
    Real sum = 0.5f;
    VESTIGE_UNROLL
    for (int j = 0; j < 4; ++j) {
      const Sample* row = static_cast<const Sample*>(run.rows[j]) + i;
      sum = sum + down[j] * (across[0] * to_real(load(row)) + across[1] * to_real(load(row + 3)) +
                             across[2] * to_real(load(row + 6)) + across[3] * to_real(load(row + 9)));
    }
    store(truncate_to_int(sum), to + i);
  }
}

void resample_any(const PixelRun& run, int bits, void* to) {
  bits == 8 ? resample_samples(run, static_cast<std::uint8_t*>(to))
            : resample_samples(run, static_cast<std::uint16_t*>(to));
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(resample_any);

void resample_run(const PixelRun& run, int bits, void* to) { HWY_DYNAMIC_DISPATCH(resample_any)(run, bits, to); }

}  // namespace vestige::kernels
#endif
