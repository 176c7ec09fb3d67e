#pragma once

#include <Eigen/Cholesky>
#include <cmath>
#include <numbers>

#include "kernels/shading/shading.h"

namespace vestige::reference {

/// From the azimuth and the height, as the format's table has them.
template <class T>
Eigen::VectorX<T> light_basis(int terms, const Eigen::Vector3<T>& l) {
  if (terms == 6) return Eigen::Vector<T, 6>(l.x() * l.x(), l.y() * l.y(), l.x() * l.y(), l.x(), l.y(), 1);
  using std::cos, std::sin;
  const auto k = [](double square) { return static_cast<T>(std::sqrt(square / std::numbers::pi)); };
  const T p = std::atan2(l.y(), l.x());
  const T z = std::max<T>(l.z(), 0);
  const T q = z - z * z;
  const T s = std::sqrt(std::max<T>(q, 0));
  const T t = 2 * z - 1;
  Eigen::VectorX<T> h(16);
  h << k(0.5), k(6) * s * cos(p), k(1.5) * t, k(6) * s * sin(p), -k(30) * q * cos(2 * p), k(30) * t * s * cos(p),
      k(2.5) * (1 - 6 * q), k(30) * t * s * sin(p), -k(30) * q * sin(2 * p), 2 * k(35) * q * s * cos(3 * p),
      -k(210) * t * q * cos(2 * p), 2 * k(21) * s * (1 - 5 * q) * cos(p), k(3.5) * t * (1 - 10 * q),
      2 * k(21) * s * (1 - 5 * q) * sin(p), -k(210) * t * q * sin(2 * p), 2 * k(35) * q * s * sin(3 * p);
  return h.head(terms);
}

template <class T>
T decode_srgb(T value) {
  return value <= T(0.04045) ? value / T(12.92) : std::pow((value + T(0.055)) / T(1.055), T(2.4));
}

template <class T>
T encode_srgb(T light) {
  return light <= T(0.0031308) ? light * T(12.92) : T(1.055) * std::pow(light, T(1 / 2.4)) - T(0.055);
}

/// Towards a near lamp, and as long as it is strong at the pixel.
template <class T>
Eigen::Vector3<T> light_at(const kernels::ShadingSetup& setup, std::size_t photo, std::size_t pixel) {
  const auto vector = [](kernels::Float3 v) { return Eigen::Vector3<T>(v.x, v.y, v.z); };
  if (setup.powers.empty()) return vector(setup.lamps[photo]);
  const std::size_t row = pixel / setup.width;
  const kernels::ViewedPlane& surface = setup.surface;
  const Eigen::Vector3<T> ray = vector(surface.first_ray) + T(pixel % setup.width) * vector(surface.per_column) +
                                T(row) * vector(surface.per_row);
  const Eigen::Vector3<T> offset = vector(setup.lamps[photo]) - ray / ray.dot(vector(surface.plane));
  return offset.normalized() * setup.powers[photo] / offset.squaredNorm();
}

/// One row for each term and one column for each channel. `value(photo, channel)` is from 0 to 1.
template <class T, class Value>
Eigen::MatrixX<T> near_terms(const kernels::ShadingSetup& setup, int terms, std::size_t pixel, Value value) {
  Eigen::MatrixX<T> design(setup.lamps.size(), terms);
  Eigen::MatrixX<T> levels(setup.lamps.size(), 3);
  for (Eigen::Index photo = 0; photo < design.rows(); ++photo) {
    const Eigen::Vector3<T> light = light_at<T>(setup, photo, pixel);
    design.row(photo) = light_basis<T>(terms, light.normalized());
    for (int c = 0; c < 3; ++c) {
      const T stored = value(photo, c);
      levels(photo, c) = 255 * (setup.linear ? stored / light.norm() : encode_srgb(decode_srgb(stored) / light.norm()));
    }
  }
  return (design.transpose() * design).llt().solve(design.transpose() * levels);
}

/// The same weights as the kernel's, as a plain system in four unknowns. Returns the normal times the albedo.
template <class T, class Value>
Eigen::Vector3<T> robust_normal(const kernels::ShadingSetup& setup, std::size_t pixel, Value value) {
  const auto photos = static_cast<Eigen::Index>(setup.lamps.size());
  Eigen::Matrix<T, 4, Eigen::Dynamic> design(4, photos);
  Eigen::ArrayX<T> grey(photos);
  Eigen::ArrayX<T> trust(photos);
  for (Eigen::Index photo = 0; photo < photos; ++photo) {
    Eigen::Array3<T> color(value(photo, 0), value(photo, 1), value(photo, 2));
    if (!setup.linear) color = color.unaryExpr(&decode_srgb<T>);
    const Eigen::Vector3<T> light = light_at<T>(setup, photo, pixel);
    design.col(photo) << light.x(), light.y(), light.z(), 1;
    grey[photo] = color.mean();
    trust[photo] = color.maxCoeff() < T(0.98) ? 1 : T(0.01);
  }
  trust *= (2 * grey / (grey.mean() + T(1e-9))).min(1).square().square() + T(1e-4);
  Eigen::ArrayX<T> weights = trust;
  Eigen::Vector4<T> fit;
  T tolerance = T(0.2);
  for (int round = 0; round < 5; ++round, tolerance *= T(0.55)) {
    Eigen::Matrix4<T> matrix = design * weights.matrix().asDiagonal() * design.transpose();
    matrix.diagonal().template head<3>().array() += T(1e-5) * matrix.diagonal().template head<3>().sum();
    matrix(3, 3) *= T(1.025);
    fit = matrix.llt().solve(design * (weights * grey).matrix());
    weights =
        trust /
        (1 + ((grey - (design.transpose() * fit).array()) / (tolerance * fit.template head<3>().norm())).square());
  }
  return fit.template head<3>();
}

}  // namespace vestige::reference
