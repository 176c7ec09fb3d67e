// Fits in which each pixel has equations of its own: robust normals, and any basis under lamps that are near.
#pragma once

#include "kernels/ptm/ptm.h"

namespace vestige::kernels {

/// The point that pixel (x, y) shows is ray / dot(plane, ray), with ray = first_ray + x * per_column + y * per_row.
struct ViewedPlane {
  Float3 first_ray, per_column, per_row, plane;
};

/// All in the lights' frame: x right, y up, z to the camera.
struct ShadingSetup {
  int width = 0;
  int bits = 8;
  bool linear = false;        ///< The samples are proportional to light, not sRGB.
  Points lamps;               ///< One for each photo: its direction times its strength, or with `powers` its position.
  std::vector<float> powers;  ///< For near lamps: the squared distance at which each has unit strength.
  ViewedPlane surface;        ///< For near lamps.
};

/// A band holds whole RGB rows from `first_row` on.
class ShadingFitter : public Resource {
 public:
  /// Writes three values for each pixel to both: (n + 1) / 2, and linear RGB, each times 65535.
  virtual void fit_normals(const PhotoBand& band, int first_row, std::uint16_t* normals, std::uint16_t* albedo) = 0;

  /// Least squares with each pixel's own directions, on photos brought to unit strength. Needs near lamps. `terms` is 6
  /// for PTM, or 4, 9 or 16 for HSH. Writes one plane of `band.samples` codes for each.
  virtual void fit_terms(const PhotoBand& band, int first_row, int terms,
                         const std::array<CodeScale, kMaxTerms>& scales, std::uint16_t* codes) = 0;
};

std::unique_ptr<ShadingFitter> make_cpu_shading_fitter(const ShadingSetup& setup);
std::unique_ptr<ShadingFitter> make_cuda_shading_fitter(const ShadingSetup& setup);

}  // namespace vestige::kernels
