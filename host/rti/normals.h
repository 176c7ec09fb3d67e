#pragma once

#include <optional>

#include "kernels/ptm/ptm.h"
#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::rti {

/// Lamps so near that each pixel has its own direction and fall-off. All is in the lights' frame, with the camera at
/// the origin.
struct NearLamps {
  std::vector<Vector3> positions_m;
  std::vector<double> powers;            ///< Only their ratios matter.
  Eigen::Matrix3d point_from_pixel;      ///< Takes (x, y, 1) to a ray of the camera.
  Eigen::Hyperplane<double, 3> surface;  ///< Where the rays are taken to end.
};

struct Lighting {
  std::vector<Vector3> lights;  ///< Unit vectors to the lamp: x right, y up, z to the camera.
  std::optional<NearLamps> near;
  bool linear = false;  ///< The photos' values are proportional to light, not sRGB.
};

/// Lambertian normals, by least squares that are weighted again and again against shadows and highlights.
class NormalFitter {
 public:
  NormalFitter(const Lighting& lighting, ImageShape photos);

  /// `band` holds whole rows from `first_row` on. Writes them to a 16-bit `normal_map`.
  void fit(const kernels::PhotoBand& band, int first_row, Image& normal_map) const;

 private:
  void fit_tile(const kernels::PhotoBand& band, std::size_t first_pixel, int count, int first_row,
                Image& normal_map) const;

  const Lighting& lighting_;
  ImageShape shape_;
  std::vector<float> linear_of_sample_;
};

Vector3 normal_at(const Image& normal_map, int x, int y);

}  // namespace vestige::rti
