#include <algorithm>

#include "kernels/ptm/ptm.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ptm/ptm_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/ptm/rounding.inl"

constexpr std::size_t kStep = std::size_t{2} * kLanes;
constexpr std::size_t kTileSamples = 2048;

/// Two vectors of samples by up to six terms: twelve sums, which fit AVX2's sixteen registers. It reads whole steps of
/// photos that lie `stride` apart. No hardware prefetcher follows so many, so it asks for the tile at `ahead` as it
/// goes.
template <int kTerms, class Sample>
void fit_tile(const PtmProjection& projection, int first_term, const Sample* tile, std::size_t count,
              const Sample* ahead, std::size_t stride, std::uint16_t* codes, std::size_t plane) {
  for (std::size_t i = 0, asked = 0; i < count; i += kStep) {
    Real left[kTerms];
    Real right[kTerms];
    VESTIGE_UNROLL
    for (int t = 0; t < kTerms; ++t) left[t] = right[t] = projection.base[first_term + t];
    const float* weights = projection.weights.data() + first_term;
    const Sample* samples = tile + i;
    for (int photo = 0; photo < projection.photos; ++photo, weights += projection.terms, samples += stride) {
      __builtin_prefetch(ahead + asked / kTileSamples * stride + asked % kTileSamples, 0, 2);
      asked += kStep;
      const Real first = to_real(load(samples));
      const Real second = to_real(load(samples + kLanes));
      VESTIGE_UNROLL
      for (int t = 0; t < kTerms; ++t) {
        left[t] = left[t] + first * weights[t];
        right[t] = right[t] + second * weights[t];
      }
    }
    VESTIGE_UNROLL
    for (int t = 0; t < kTerms; ++t) {
      std::uint16_t* to = codes + (first_term + t) * plane + i;
      store_some(to_code(left[t]), to, count - i);
      if (count - i > kLanes) store_some(to_code(right[t]), to + kLanes, count - i - kLanes);
    }
  }
}

CodeRange range_of(const std::uint16_t* codes, std::size_t count) {
  const hn::ScalableTag<std::uint16_t> tag;
  constexpr std::size_t kCodes = hn::MaxLanes(tag);
  auto low = hn::Set(tag, codes[0]);
  auto high = low;
  std::size_t i = 0;
  for (; i + kCodes <= count; i += kCodes) {
    low = hn::Min(low, hn::LoadU(tag, codes + i));
    high = hn::Max(high, hn::LoadU(tag, codes + i));
  }
  std::uint16_t extremes[3 * kCodes];
  hn::StoreU(low, tag, extremes);
  hn::StoreU(high, tag, extremes + kCodes);
  const auto [least, most] = std::minmax_element(extremes, std::copy(codes + i, codes + count, extremes + 2 * kCodes));
  return {*least, *most};
}

template <class Sample>
void fit_samples(const PtmProjection& projection, const PhotoBand& band, std::size_t begin, std::size_t end,
                 std::uint16_t* codes) {
  const auto fit_terms = [&](const Sample* tile, std::size_t first, std::size_t count, const Sample* ahead,
                             std::size_t stride) {
    for (int term = 0; term < projection.terms;) {
      const int left = projection.terms - term;
      const int terms = left >= 6 ? 6 : (left >= 3 ? 3 : 1);
      const auto fit = terms == 6 ? fit_tile<6, Sample> : (terms == 3 ? fit_tile<3, Sample> : fit_tile<1, Sample>);
      fit(projection, term, tile, count, ahead, stride, codes + first, band.samples);
      term += terms;
    }
  };
  const auto* samples = static_cast<const Sample*>(band.data);
  const std::size_t tail = end - (end - begin) % kStep;
  for (std::size_t first = begin; first < tail; first += kTileSamples) {
    const std::size_t ahead = first + 2 * kTileSamples <= band.samples ? first + kTileSamples : first;
    fit_terms(samples + first, first, std::min(kTileSamples, tail - first), samples + ahead, band.photo_stride);
  }
  if (tail == end) return;
  std::vector<Sample> padded(projection.photos * kStep + kTileSamples);
  for (int photo = 0; photo < projection.photos; ++photo)
    std::copy_n(samples + photo * band.photo_stride + tail, end - tail, &padded[photo * kStep]);
  fit_terms(padded.data(), tail, end - tail, padded.data(), kStep);
}

CodeRanges fit_range(const PtmProjection& projection, const PhotoBand& band, std::size_t begin, std::size_t end,
                     std::uint16_t* codes) {
  (projection.bits == 8 ? fit_samples<std::uint8_t> : fit_samples<std::uint16_t>)(projection, band, begin, end, codes);
  CodeRanges ranges;
  for (int term = 0; term < projection.terms; ++term) {
    ranges[term] = range_of(codes + term * band.samples + begin, end - begin);
  }
  return ranges;
}

void quantise_range(const std::uint16_t* codes, std::size_t count, ByteScale scale, std::uint8_t* bytes) {
  for (std::size_t i = 0; i < count; i += kLanes) {
    store_some(to_byte(load_some(codes + i, count - i), scale), bytes + i, count - i);
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(fit_range);
HWY_EXPORT(quantise_range);

class CpuPtmFitter final : public PtmFitter {
 public:
  explicit CpuPtmFitter(PtmProjection projection) : projection_(std::move(projection)) {}

  void fit(const PhotoBand& band, std::uint16_t* codes, CodeRanges& ranges) override {
    const Profiled profiled(Work::kernels);
    constexpr std::size_t kSamplesPerTask = 16384;
    partial_.resize(divide_up(band.samples, kSamplesPerTask));
    parallel_chunks(band.samples, kSamplesPerTask, [&](std::size_t begin, std::size_t end) {
      partial_[begin / kSamplesPerTask] = HWY_DYNAMIC_DISPATCH(fit_range)(projection_, band, begin, end, codes);
    });
    for (const CodeRanges& part : partial_) {
      for (int term = 0; term < projection_.terms; ++term) ranges[term].include(part[term]);
    }
  }

  [[nodiscard]] std::shared_ptr<void> allocate(std::size_t bytes) const override {
    return {operator new(bytes), [](void* memory) { operator delete(memory); }};
  }

 private:
  PtmProjection projection_;
  std::vector<CodeRanges> partial_;
};

}  // namespace

void quantise(const std::uint16_t* codes, std::size_t count, ByteScale scale, std::uint8_t* bytes) {
  constexpr std::size_t kCodesPerTask = 65536;
  parallel_chunks(count, kCodesPerTask, [&](std::size_t begin, std::size_t end) {
    HWY_DYNAMIC_DISPATCH(quantise_range)(codes + begin, end - begin, scale, bytes + begin);
  });
}

std::unique_ptr<PtmFitter> make_cpu_ptm_fitter(const PtmProjection& projection) {
  return std::make_unique<CpuPtmFitter>(projection);
}

}  // namespace vestige::kernels
#endif
