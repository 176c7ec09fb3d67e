// The input of the works on photos, which their peers get too.
#pragma once

#include "host/bench/trial.h"
#include "kernels/ptm/ptm.h"
#include "kernels/shading/shading.h"

namespace vestige::bench {

constexpr int kBandPhotos = 48;
constexpr int kBandWidth = 4000;
constexpr int kBandTerms = 6;

/// The given .lp, or a generated one.
Path light_file_of(const Setup& setup);

/// Rows of 48 photos of a bumpy wall 2 m from the camera, and the fit of six terms under distant lights.
struct BandCase {
  BandCase(int rows, int bits, bool has_near_lamps);

  [[nodiscard]] kernels::PhotoBand band() const { return {bytes.data(), samples, samples}; }

  std::size_t samples;  ///< Of one photo.
  std::vector<std::uint8_t> bytes;
  std::vector<double> pseudo_inverse;  ///< A row for each term.
  kernels::ShadingSetup shading;
};

constexpr int kPtmRows = 48;
constexpr int kShadingRows = 8;

/// Of the fit's coefficients, every so many go into the answer.
constexpr std::size_t kAnswerStep = 997;

}  // namespace vestige::bench
