#pragma once

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>

#include "kernels/nearest/nearest.h"
#include "tests/reference/vector3.h"

namespace vestige::reference {

/// The squared distance and index of the `k` nearest, by looking at all.
inline std::vector<std::pair<double, int>> nearest_points(const kernels::Points& points, Vector3<double> query,
                                                          std::size_t k, double max_distance_m) {
  std::vector<std::pair<double, int>> all;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double squared_m2 = (query - points[i]).squared_norm();
    if (squared_m2 < max_distance_m * max_distance_m) all.emplace_back(squared_m2, i);
  }
  std::ranges::sort(all);
  all.resize(std::min(k, all.size()));
  return all;
}

/// Adds one pair to the normal equations, with the Jacobian written out.
template <class T>
void add_pair(const kernels::Linearization& at, const Eigen::Vector3<T>& moved, const Eigen::Vector3<T>& moved_normal,
              const Eigen::Vector3<T>& match, const Eigen::Vector3<T>& match_normal, kernels::NormalEquations& system) {
  using Matrix3 = Eigen::Matrix3<T>;
  constexpr auto kThickness = static_cast<T>(1e-3);
  const auto disc = [&](const Eigen::Vector3<T>& n) -> Matrix3 {
    return Matrix3::Identity() - (1 - kThickness) * n * n.transpose();
  };
  Matrix3 information = Matrix3::Identity();
  if (at.metric == kernels::PairMetric::point_to_plane) information = match_normal * match_normal.transpose();
  if (at.metric == kernels::PairMetric::plane_to_plane) {
    information = 2 * kThickness * (disc(moved_normal) + disc(match_normal)).inverse();
  }
  Eigen::Matrix<T, 3, 6> jacobian;
  jacobian << 0, moved.z(), -moved.y(), 1, 0, 0, -moved.z(), 0, moved.x(), 0, 1, 0, moved.y(), -moved.x(), 0, 0, 0, 1;
  const Eigen::Vector3<T> residual = moved - match;
  const T squared_error = residual.dot(information * residual);
  const T root = 1 / (1 + squared_error / (at.robust_scale_m * at.robust_scale_m));
  const Eigen::Matrix<T, 6, 6> hessian = root * root * jacobian.transpose() * information * jacobian;
  const Eigen::Matrix<T, 6, 1> gradient = root * root * jacobian.transpose() * information * residual;
  int slot = 0;
  for (int row = 0; row < 6; ++row) {
    for (int column = row; column < 6; ++column) system.sums[slot++] += hessian(row, column);
  }
  for (int row = 0; row < 6; ++row) system.sums[slot++] += gradient[row];
  for (const T value : {root * root * squared_error, root * root, T{1}}) system.sums[slot++] += value;
}

/// `find(point)` gives the index of the nearest target point within reach, or -1.
template <class T, class Find>
kernels::NormalEquations linearize(const kernels::Points& source, const kernels::Points& source_normals,
                                   const kernels::Points& target, const kernels::Points& target_normals,
                                   const kernels::Linearization& at, Find find) {
  const auto eigen = [](kernels::Float3 p) { return Eigen::Vector3<T>(p.x, p.y, p.z); };
  Eigen::Matrix3<T> rotation;
  for (int row = 0; row < 3; ++row) rotation.row(row) = eigen(at.rotation_rows[row]);
  kernels::NormalEquations system;
  for (std::size_t i = 0; i < source.size(); ++i) {
    const Eigen::Vector3<T> moved = rotation * eigen(source[i]) + eigen(at.translation_m);
    const int match = find(Vector3<T>(moved.x(), moved.y(), moved.z()));
    if (match < 0) continue;
    add_pair<T>(at, moved, rotation * eigen(source_normals[i]), eigen(target[match]), eigen(target_normals[match]),
                system);
  }
  return system;
}

}  // namespace vestige::reference
