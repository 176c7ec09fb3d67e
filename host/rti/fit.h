#pragma once

#include "host/base/scratch.h"
#include "host/rti/lights.h"
#include "host/rti/photo_band.h"
#include "host/rti/relightable_rows.h"
#include "host/rti/warp.h"

namespace vestige::rti {

using Photos = std::vector<std::unique_ptr<RowReader>>;

struct FitOptions {
  Basis basis = Basis::ptm;
  std::size_t band_bytes = std::size_t{18} << 20;  ///< Of all photos together. Two bands are held.

  /// Told of each band before the photos are asked for it.
  std::function<void(int first_row, int rows)> before_reading;

  /// For photos that were warped on the fit's back end.
  std::optional<GapFiller> gaps;

  /// Sees each band before it is fitted.
  std::function<void(const Band& band)> on_photos;

  /// If set, normals and albedo are fitted too, and handed over from the top down. Both have 16 bits: (n + 1) / 2 in
  /// the lights' frame, and linear RGB.
  std::function<void(const Image& normals, const Image& albedo)> on_surface;
};

/// Least squares on the photos' stored values. It reads each photo once, a band of rows at a time, and keeps the result
/// in `scratch`. Throws InputError if the photos differ in shape or are black, or their lights cannot fix the basis.
std::unique_ptr<RelightableRows> fit(const Photos& photos, const LightModel& lighting, const FitOptions& options,
                                     const kernels::Backend& backend, Scratch& scratch);

}  // namespace vestige::rti
