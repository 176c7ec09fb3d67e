#include "kernels/relight/relight.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/relight/relight_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

/// Three vectors at a time bring the channels round again.
template <class Keep>
VESTIGE_HD void sum_samples(const std::vector<WeightedLayer>& layers, const ChannelPattern& offsets, std::size_t first,
                            std::size_t count, Keep keep) {
  const auto pattern = [](const ChannelPattern& of, std::size_t at) HWY_ATTR { return load(&of.values[at % 3]); };
  constexpr std::size_t kStep = kLanes;
  std::size_t i = 0;
  for (; i + 3 * kStep <= count; i += 3 * kStep) {
    Real sums[3] = {pattern(offsets, 0), pattern(offsets, kStep), pattern(offsets, 2 * kStep)};
    for (const WeightedLayer& layer : layers) {
      VESTIGE_UNROLL
      for (std::size_t part = 0; part < 3; ++part)
        sums[part] =
            sums[part] + to_real(load(layer.bytes + first + i + part * kStep)) * pattern(layer.gains, part * kStep);
    }
    VESTIGE_UNROLL
    for (std::size_t part = 0; part < 3; ++part) keep(sums[part], i + part * kStep, kStep);
  }
  for (; i < count; i += kStep) {
    Real sum = pattern(offsets, i);
    for (const WeightedLayer& layer : layers)
      sum = sum + to_real(load_some(layer.bytes + first + i, count - i)) * pattern(layer.gains, i);
    keep(sum, i, count - i);
  }
}

void sum_to_floats(const std::vector<WeightedLayer>& layers, const ChannelPattern& offsets, std::size_t first,
                   std::size_t count, float* sums) {
  sum_samples(layers, offsets, first, count,
              [&](Real sum, std::size_t i, std::size_t left) HWY_ATTR { store_some(sum, sums + i, left); });
}

void sum_to_bytes(const std::vector<WeightedLayer>& layers, const ChannelPattern& offsets, std::size_t first,
                  std::size_t count, std::uint8_t* sums) {
  sum_samples(layers, offsets, first, count, [&](Real sum, std::size_t i, std::size_t left) HWY_ATTR {
    store_some(round_to_int(clamp(sum, 0.0f, 255.0f)), sums + i, left);
  });
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(sum_to_floats);
HWY_EXPORT(sum_to_bytes);

void sum_layers(const std::vector<WeightedLayer>& layers, const ChannelPattern& offsets, std::size_t first,
                std::size_t count, float* sums) {
  HWY_DYNAMIC_DISPATCH(sum_to_floats)(layers, offsets, first, count, sums);
}

void sum_layers(const std::vector<WeightedLayer>& layers, const ChannelPattern& offsets, std::size_t first,
                std::size_t count, std::uint8_t* sums) {
  HWY_DYNAMIC_DISPATCH(sum_to_bytes)(layers, offsets, first, count, sums);
}

}  // namespace vestige::kernels
#endif
