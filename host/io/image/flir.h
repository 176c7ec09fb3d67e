// FLIR's radiometric JPEGs, which carry the sensor's counts and its calibration in APP1 segments.
#pragma once

#include <optional>

#include "host/io/image/count_image.h"

namespace vestige::io {

struct FlirPicture {
  CountImage image;
  double planck_r1 = 0, planck_r2 = 0, planck_b = 0, planck_f = 0, planck_o = 0;
  double emissivity = 1, distance_m = 0, humidity = 0, window_transmission = 1;
  double reflected_k = 0, air_k = 0, window_k = 0;
  double air_alpha[2] = {}, air_beta[2] = {}, air_share = 1;  ///< Of the air's two bands.

  /// For each count, allowing for reflection, air and window. NaN for one that no temperature gives.
  [[nodiscard]] std::vector<float> kelvin() const;
};

/// Nothing if `contents` is no JPEG, or has no counts.
std::optional<FlirPicture> read_flir(const MappedFile& contents, const Path& file);

}  // namespace vestige::io
