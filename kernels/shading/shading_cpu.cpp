#include <algorithm>

#include "kernels/runtime/aligned_room.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"
#include "kernels/shading/shading_setup.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/shading/shading_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#ifndef VESTIGE_SHADING_PIECE
#define VESTIGE_SHADING_PIECE
namespace vestige::kernels {

/// The pixels of a band from `begin` up to `end`.
struct ShadingPiece {
  ShadingView view;
  PhotoBand band;
  int width, bits, first_row;
  std::size_t begin, end;
};

}  // namespace vestige::kernels
#endif

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/ptm/rounding.inl"
#include "kernels/shading/light_basis.inl"
#include "kernels/shading/lit_pixels.inl"

#include "kernels/shading/near_fit.inl"
#include "kernels/shading/normals.inl"

constexpr std::size_t kTilePixels = 32;

/// Red, green and blue in linear light, each in a plane of kTilePixels.
template <class Sample>
class Lineariser {
 public:
  VESTIGE_HD explicit Lineariser(const float* table) : table_(table) {}

  VESTIGE_HD void convert(const Sample* rgb, std::size_t count, float* planes) const {
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t channel = 0; channel < 3; ++channel)
        planes[channel * kTilePixels + i] = table_[rgb[3 * i + channel]];
    }
  }

 private:
  const float* table_;
};

#if HWY_TARGET <= HWY_AVX3
/// A table of 256 values fits in the registers, and is several times as quick there.
template <>
class Lineariser<std::uint8_t> {
 public:
  VESTIGE_HD explicit Lineariser(const float* table) {
    VESTIGE_UNROLL
    for (int i = 0; i < 16; ++i) table_[i] = load(table + std::ptrdiff_t{kLanes} * i);
  }

  VESTIGE_HD void convert(const std::uint8_t* rgb, std::size_t count, float* planes) const {
    const hn::Rebind<std::uint8_t, IntTag> bytes;
    std::uint8_t padded[3 * kTilePixels];
    if (count < kTilePixels) {
      std::fill(std::copy_n(rgb, 3 * count, padded), std::end(padded), 0);
      rgb = padded;
    }
    VESTIGE_UNROLL
    for (std::size_t i = 0; i < kTilePixels; i += kLanes) {
      hn::Vec<decltype(bytes)> channels[3];
      hn::LoadInterleaved3(bytes, rgb + 3 * i, channels[0], channels[1], channels[2]);
      VESTIGE_UNROLL
      for (std::size_t channel = 0; channel < 3; ++channel)
        store(look_up(hn::PromoteTo(IntTag(), channels[channel])), planes + channel * kTilePixels + i);
    }
  }

 private:
  [[nodiscard]] VESTIGE_HD Real look_up(Int index) const {
    Real found[8];
    VESTIGE_UNROLL
    for (int i = 0; i < 16; i += 2)
      found[i / 2].v.raw = _mm512_permutex2var_ps(table_[i].v.raw, index.v.raw, table_[i + 1].v.raw);
    VESTIGE_UNROLL
    for (int apart = 1; apart < 8; apart *= 2) {
      const Mask is_first = (index & 32 * apart) == 0;
      VESTIGE_UNROLL
      for (int i = 0; i < 8; i += 2 * apart) found[i] = select(is_first, found[i], found[i + apart]);
    }
    return found[0];
  }

  Real table_[16];
};
#endif

template <class Sample>
void linearise(const ShadingPiece& piece, std::size_t first, std::size_t count, float* planes) {
  const Lineariser<Sample> lineariser(piece.view.linear_of_sample);
  for (int photo = 0; photo < piece.view.photos; ++photo, planes += 4 * kTilePixels) {
    const Sample* rgb = static_cast<const Sample*>(piece.band.data) + photo * piece.band.photo_stride + 3 * first;
    for (std::size_t ahead = 6 * kTilePixels; ahead < 9 * kTilePixels; ahead += 64 / sizeof(Sample))
      __builtin_prefetch(rgb + ahead);
    lineariser.convert(rgb, count, planes);
    const PointsView color{planes, planes + kTilePixels, planes + 2 * kTilePixels};
    for (std::size_t i = 0; i < count; i += kLanes) store(signed_grey(load(color, i)), planes + 3 * kTilePixels + i);
  }
}

/// Calls `fit(pixels, first, count)` for each vector of pixels.
template <class Fit>
void for_each_vector(const ShadingPiece& piece, Fit fit) {
  thread_local std::vector<float> room;
  float* planes = aligned_room(room, 4 * kTilePixels * piece.view.photos);
  for (std::size_t first = piece.begin; first < piece.end; first += kTilePixels) {
    const std::size_t count = std::min(kTilePixels, piece.end - first);
    (piece.bits == 8 ? linearise<std::uint8_t> : linearise<std::uint16_t>)(piece, first, count, planes);
    float columns[kTilePixels] = {};
    float rows[kTilePixels] = {};
    for (std::size_t i = 0; piece.view.near && i < count; ++i) {
      const std::size_t row = piece.first_row + (first + i) / piece.width;
      columns[i] = static_cast<float>((first + i) % piece.width);
      rows[i] = static_cast<float>(row);
    }
    for (std::size_t i = 0; i < count; i += kLanes) {
      const Real3 point_m = point_of_pixel(piece.view.surface, load(columns + i), load(rows + i));
      fit(LitPixels{piece.view, point_m, planes + i, kTilePixels}, first + i, std::min<std::size_t>(kLanes, count - i));
    }
  }
}

HWY_NOINLINE void store_rgb(const Int (&channels)[3], std::uint16_t* to, std::size_t count) {
  std::int32_t lanes[kLanes];
  for (std::size_t channel = 0; channel < 3; ++channel) {
    store(channels[channel], lanes);
    for (std::size_t i = 0; i < count; ++i) to[3 * i + channel] = static_cast<std::uint16_t>(lanes[i]);
  }
}

void fit_piece_normals(const ShadingPiece& piece, std::uint16_t* normals, std::uint16_t* albedo) {
  for_each_vector(piece, [&](const LitPixels& pixels, std::size_t first, std::size_t count) HWY_ATTR {
    const auto [n, color] = fit_surface(pixels);
    store_rgb({to_normal_code(n.x), to_normal_code(n.y), to_normal_code(n.z)}, normals + 3 * first, count);
    store_rgb({to_albedo_code(color.x), to_albedo_code(color.y), to_albedo_code(color.z)}, albedo + 3 * first, count);
  });
}

void fit_piece_terms(const ShadingPiece& piece, int terms, const CodeGains& gains, std::uint16_t* codes) {
  for_each_vector(piece, [&](const LitPixels& pixels, std::size_t first, std::size_t count) HWY_ATTR {
    Real3 fitted[kMaxTerms] = {};
    if (terms == 4) fit_near<4>(pixels, fitted);
    if (terms == 6) fit_near<6>(pixels, fitted);
    if (terms == 9) fit_near<9>(pixels, fitted);
    if (terms == 16) fit_near<16>(pixels, fitted);
    for (int k = 0; k < terms; ++k) {
      const Real offset = gains.offset[k];
      const Real3 code = fitted[k] * gains.gain[k] + Real3{offset, offset, offset};
      store_rgb({to_code(code.x), to_code(code.y), to_code(code.z)}, codes + k * piece.band.samples + 3 * first, count);
    }
  });
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(fit_piece_normals);
HWY_EXPORT(fit_piece_terms);

class CpuShadingFitter final : public ShadingFitter {
 public:
  explicit CpuShadingFitter(const ShadingSetup& setup)
      : tables_(setup), view_(tables_.view_of(tables_.values().data())), width_(setup.width), bits_(setup.bits) {}

  void fit_normals(const PhotoBand& band, int first_row, std::uint16_t* normals, std::uint16_t* albedo) override {
    const Profiled profiled(Work::kernels);
    for_each_piece(band, first_row, [&](const ShadingPiece& piece) {
      HWY_DYNAMIC_DISPATCH(fit_piece_normals)(piece, normals, albedo);
    });
  }

  void fit_terms(const PhotoBand& band, int first_row, int terms, const std::array<CodeScale, kMaxTerms>& scales,
                 std::uint16_t* codes) override {
    const Profiled profiled(Work::kernels);
    const CodeGains gains = code_gains(view_, terms, scales);
    for_each_piece(band, first_row, [&](const ShadingPiece& piece) {
      HWY_DYNAMIC_DISPATCH(fit_piece_terms)(piece, terms, gains, codes);
    });
  }

 private:
  template <class Fit>
  void for_each_piece(const PhotoBand& band, int first_row, Fit fit) const {
    constexpr std::size_t kPixelsPerTask = 2048;
    parallel_chunks(band.samples / 3, kPixelsPerTask, [&](std::size_t begin, std::size_t end) {
      fit(ShadingPiece{view_, band, width_, bits_, first_row, begin, end});
    });
  }

  ShadingTables tables_;
  ShadingView view_;
  int width_, bits_;
};

}  // namespace

std::unique_ptr<ShadingFitter> make_cpu_shading_fitter(const ShadingSetup& setup) {
  return std::make_unique<CpuShadingFitter>(setup);
}

}  // namespace vestige::kernels
#endif
