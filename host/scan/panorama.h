#pragma once

#include <optional>

#include "vestige/registration.h"

namespace vestige::scan {

/// A scan's reflectance as its scanner saw it: the top row is the highest, and azimuth falls to the right.
struct Panorama {
  PanoramaProjection projection = PanoramaProjection::equirectangular;
  Vector3 scanner_m;
  double pixel_rad = 0;  ///< On the horizon.
  Vector2 corner;        ///< Of the top left pixel's centre: its azimuth and its projected elevation.
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> brightness;  ///< Equalised.
  std::vector<float> range_m;            ///< 0 where there was no return.

  /// Nothing at an edge in depth, where a feature belongs to no one surface.
  [[nodiscard]] std::optional<Vector3> point_at(const Vector2& pixel) const;
};

/// From intensity, or else from colour. Nothing if the scan has neither, or they are the same everywhere.
std::optional<Panorama> make_panorama(const Cloud& scan, const Vector3& scanner_m, PanoramaProjection projection);

}  // namespace vestige::scan
