#include "kernels/weave/weave.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/weave/weave_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Two terms make a 16-bit lane, and three such lanes a pixel.
void weave(const std::array<const std::uint8_t*, 6>& terms, std::size_t pixels,
           const std::array<std::uint8_t*, 3>& channels) {
  const hn::ScalableTag<std::uint16_t> wide;
  const hn::Rebind<std::uint8_t, decltype(wide)> narrow;
  constexpr std::size_t kPixels = hn::MaxLanes(wide);
  std::size_t pixel = 0;
  for (; pixel + kPixels <= pixels; pixel += kPixels) {
    hn::Vec<decltype(narrow)> bytes[6][3];
    for (std::size_t term = 0; term < 6; ++term)
      hn::LoadInterleaved3(narrow, terms[term] + 3 * pixel, bytes[term][0], bytes[term][1], bytes[term][2]);
    for (std::size_t channel = 0; channel < 3; ++channel) {
      const auto pair = [&](std::size_t term) HWY_ATTR {
        return hn::Or(hn::PromoteTo(wide, bytes[term][channel]),
                      hn::ShiftLeft<8>(hn::PromoteTo(wide, bytes[term + 1][channel])));
      };
      std::uint16_t woven[3 * kPixels];
      hn::StoreInterleaved3(pair(0), pair(2), pair(4), wide, woven);
      hwy::CopyBytes<sizeof woven>(woven, channels[channel] + 6 * pixel);
    }
  }
  for (; pixel < pixels; ++pixel) {
    for (std::size_t i = 0; i < 18; ++i) channels[i / 6][6 * pixel + i % 6] = terms[i % 6][3 * pixel + i / 6];
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(weave);

void weave_terms(const std::array<const std::uint8_t*, 6>& terms, std::size_t pixels,
                 const std::array<std::uint8_t*, 3>& channels) {
  HWY_DYNAMIC_DISPATCH(weave)(terms, pixels, channels);
}

}  // namespace vestige::kernels
#endif
