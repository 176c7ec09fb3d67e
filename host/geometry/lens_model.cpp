#include "host/geometry/lens_model.h"

namespace vestige::geometry {
namespace {

double radial_factor(const Lens& lens, double r2) {
  const auto& k = lens.distortion;
  return (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])));
}

Vector2 distorted(const Lens& lens, const Vector2& ray) {
  const Vector2 tangential(lens.distortion[3], lens.distortion[2]);
  return ray * (radial_factor(lens, ray.squaredNorm()) + 2 * tangential.dot(ray)) + tangential * ray.squaredNorm();
}

}  // namespace

Vector2 pixel_of(const Lens& lens, const Vector3& in_camera_m) {
  return distorted(lens, in_camera_m.hnormalized()).cwiseProduct(lens.focal_px) + lens.center_px;
}

std::optional<Vector2> ray_of(const Lens& lens, const Vector2& pixel, double radius) {
  constexpr double kStep = 1e-6;
  const Vector2 wanted = (pixel - lens.center_px).cwiseQuotient(lens.focal_px);
  Vector2 ray = wanted;
  for (int round = 0; round < 20; ++round) {
    if (ray.norm() > radius) ray *= 0.95 * radius / ray.norm();
    const Vector2 at = distorted(lens, ray);
    if ((at - wanted).squaredNorm() < 1e-16) return ray;
    Eigen::Matrix2d slope;
    slope << distorted(lens, ray + Vector2(kStep, 0)) - at, distorted(lens, ray + Vector2(0, kStep)) - at;
    ray += slope.inverse() * (wanted - at) * kStep;
  }
  return std::nullopt;
}

LensReach reach_of(const Lens& lens) {
  constexpr double kMargin = 1.05;  // For the tangential terms.
  const Vector2 low = (-0.5 - lens.center_px.array()) / lens.focal_px.array() * kMargin;
  const Vector2 high =
      (Eigen::Array2d(lens.width, lens.height) - 0.5 - lens.center_px.array()) / lens.focal_px.array() * kMargin;
  // Walk out from the axis until the image's corner, or until the polynomial turns back.
  const double corner = low.cwiseAbs().cwiseMax(high.cwiseAbs()).norm();
  double radius = 0;
  double stretch = 1;
  for (double reached = 0; reached < corner && radius < 10;) {
    const double next = radius + 0.002 * std::min(corner, 1.0);
    const double factor = radial_factor(lens, next * next);
    if (!(next * factor > reached)) break;
    std::tie(radius, reached, stretch) = std::tuple{next, next * factor, std::max(stretch, 1 / factor)};
  }
  return {
      radius,
      {Vector2((low.cwiseMin(0) * stretch).cwiseMax(-radius)), Vector2((high.cwiseMax(0) * stretch).cwiseMin(radius))}};
}

std::vector<Vector3> pixel_rays(const Lens& lens) {
  const double radius = reach_of(lens).radius;
  std::vector<Vector3> rays;
  for (int y = 0; y < lens.height; ++y) {
    for (int x = 0; x < lens.width; ++x) {
      const std::optional<Vector2> ray = ray_of(lens, Vector2(x, y), radius);
      rays.push_back(ray ? Vector3(ray->x(), ray->y(), 1) : Vector3::Zero());
    }
  }
  return rays;
}

bool is_same_lens(const Lens& a, const Lens& b) {
  return a.width == b.width && a.height == b.height && a.focal_px == b.focal_px && a.center_px == b.center_px &&
         a.distortion == b.distortion;
}

}  // namespace vestige::geometry
