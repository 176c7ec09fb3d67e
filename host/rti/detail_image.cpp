#include "host/rti/detail_image.h"

#include "host/rti/color.h"

namespace vestige::rti {
namespace {

/// The weights of the samples at -1, 0, 1 and 2, for a place `t` between 0 and 1.
Eigen::Vector4f catmull_rom(float t) {
  const Eigen::Vector4f cubic(-0.5f, 1.5f, -1.5f, 0.5f);
  const Eigen::Vector4f square(1, -2.5f, 2, -0.5f);
  return ((cubic * t + square) * t + Eigen::Vector4f(-0.5f, 0, 0.5f, 0)) * t + Eigen::Vector4f(0, 1, 0, 0);
}

}  // namespace

DetailImage::DetailImage(Window window, bool linear) : window_(std::move(window)) {
  Eigen::ArrayXXf& values = window_.values;
  if (values.size() == 0) return;
  if (!linear) values = values.unaryExpr([](float value) { return static_cast<float>(linear_from_srgb(value)); });
  Eigen::ArrayXXf fine = values;
  blur(fine, {1});
  Eigen::ArrayXXf smooth = fine;
  blur(smooth, {1});
  Eigen::ArrayXXf nearby = smooth;
  blur(nearby, {2});
  const float dark = 0.03f * values.mean() + 1e-3f;  // Keeps the noise of shadows from looking like detail.
  values = (0.6f * values + 0.4f * fine - smooth) / (nearby + dark);
}

void DetailImage::sample(const PointGrid& grid, const Homography& photo_from_common, float* values,
                         float* inside) const {
  const Eigen::ArrayXXf& detail = window_.values;
  const Homography index_from_grid = scaling(window_.pixel_of({0, 0}), window_.factor).inverse() * photo_from_common *
                                     scaling(grid.first_px, grid.factor);
  const Eigen::Matrix3f warp = index_from_grid.cast<float>();
  const Eigen::Array2f end(detail.rows() - 2, detail.cols() - 2);
  for (Eigen::Index y = 0; y < grid.rows; ++y) {
    for (Eigen::Index x = 0; x < grid.columns; ++x, ++values, ++inside) {
      const Eigen::Array2f at = (warp * Eigen::Vector3f(x, y, 1)).hnormalized();
      *values = *inside = 0;
      if (!(at.x() >= 1 && at.y() >= 1 && at.x() < end.x() && at.y() < end.y())) continue;
      const Eigen::Array2i corner = at.cast<int>();
      const Eigen::Array2f t = at - corner.cast<float>();
      *values =
          catmull_rom(t.x()).dot(detail.block<4, 4>(corner.x() - 1, corner.y() - 1).matrix() * catmull_rom(t.y()));
      *inside = 1;
    }
  }
}

Eigen::ArrayXXf with_even_contrast(const Eigen::ArrayXXf& detail) {
  Eigen::ArrayXXf energy = detail.square();
  blur(energy, {1, 2});
  return detail * (energy + 0.02f * energy.mean() + 1e-8f).rsqrt();
}

}  // namespace vestige::rti
