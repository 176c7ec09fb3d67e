// Per-pixel linear least squares on bands of photos, for any basis.
//
// A file's 8-bit scale depends on the whole image, which a streaming fit has not seen yet. So `fit` keeps each
// coefficient as a 16-bit code on a scale that no photo can exceed, and `quantise` narrows the codes afterwards.
#pragma once

#include <array>
#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

constexpr int kMaxTerms = 16;
constexpr int kMaxCode = 65535;

/// coefficient = offset + step * code, with white at 255 whatever the photos' depth.
struct CodeScale {
  double offset = 0;
  double step = 1;
};

/// code[term] = base[term] + sum over photos of weights[photo * terms + term] * sample[photo].
struct PtmProjection {
  int terms = 0;
  int photos = 0;
  int bits = 8;
  std::vector<float> weights;
  std::array<float, kMaxTerms> base{};
  std::array<CodeScale, kMaxTerms> scales{};
};

/// `pseudo_inverse` has one row of `photos` values for each term. `bits` is 8 or 16.
PtmProjection make_ptm_projection(const std::vector<double>& pseudo_inverse, int terms, int photos, int bits);

/// The same `samples` samples (channels count as samples) of each photo, as uint8_t or uint16_t.
struct PhotoBand {
  const void* data = nullptr;
  std::size_t samples = 0;
  std::size_t photo_stride = 0;    ///< In samples.
  const void* resident = nullptr;  ///< A GPU's own copy, if it has one.

  /// For a GPU to copy from.
  [[nodiscard]] const std::uint8_t* nearest() const {
    return static_cast<const std::uint8_t*>(resident != nullptr ? resident : data);
  }
};

struct CodeRange {
  std::int32_t low = kMaxCode;
  std::int32_t high = 0;

  void include(CodeRange other) {
    low = other.low < low ? other.low : low;
    high = other.high > high ? other.high : high;
  }
};
using CodeRanges = std::array<CodeRange, kMaxTerms>;

/// byte = round(gain * code + offset), clamped.
struct ByteScale {
  float gain = 1;
  float offset = 0;
};

class PtmFitter : public Resource {
 public:
  /// Writes one plane of `band.samples` codes for each term, and widens `ranges` to hold them.
  virtual void fit(const PhotoBand& band, std::uint16_t* codes, CodeRanges& ranges) = 0;

  /// Host memory for bands and codes, which a GPU reads and writes without the processor's help. Any other works too.
  [[nodiscard]] virtual std::shared_ptr<void> allocate(std::size_t bytes) const = 0;
};

/// Always on the CPU: copying a code to a GPU would take longer than narrowing it.
void quantise(const std::uint16_t* codes, std::size_t count, ByteScale scale, std::uint8_t* bytes);

std::unique_ptr<PtmFitter> make_cpu_ptm_fitter(const PtmProjection& projection);
std::unique_ptr<PtmFitter> make_cuda_ptm_fitter(const PtmProjection& projection);

}  // namespace vestige::kernels
