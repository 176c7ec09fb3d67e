// The references in this folder are plain scalar code that shares nothing with the kernels. Tests run them in double
// precision as the truth; benchmarks run them in single precision as the baseline.
#pragma once

#include <array>
#include <cmath>

#include "kernels/runtime/types.h"

namespace vestige::reference {

template <class T>
struct Vector3 : std::array<T, 3> {
  Vector3(T x = 0, T y = 0, T z = 0) : std::array<T, 3>{x, y, z} {}
  Vector3(kernels::Float3 p) : Vector3(p.x, p.y, p.z) {}

  Vector3 operator+(const Vector3& b) const { return {(*this)[0] + b[0], (*this)[1] + b[1], (*this)[2] + b[2]}; }
  Vector3 operator-(const Vector3& b) const { return {(*this)[0] - b[0], (*this)[1] - b[1], (*this)[2] - b[2]}; }
  Vector3 operator*(T s) const { return {(*this)[0] * s, (*this)[1] * s, (*this)[2] * s}; }
  [[nodiscard]] T dot(const Vector3& b) const { return (*this)[0] * b[0] + (*this)[1] * b[1] + (*this)[2] * b[2]; }
  [[nodiscard]] T squared_norm() const { return dot(*this); }
  [[nodiscard]] T norm() const { return std::sqrt(squared_norm()); }
};

}  // namespace vestige::reference
