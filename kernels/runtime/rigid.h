#pragma once

#include "kernels/runtime/types.h"

namespace vestige::kernels {

struct Rigid {
  Float3 rotation_rows[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  Float3 translation_m;
};

/// Of one of Eigen's transforms.
template <class Pose>
Rigid to_rigid(const Pose& pose) {
  const auto at = [&](int row, int column) { return static_cast<float>(pose(row, column)); };
  const auto row = [&](int i) { return Float3{at(i, 0), at(i, 1), at(i, 2)}; };
  return {{row(0), row(1), row(2)}, {at(0, 3), at(1, 3), at(2, 3)}};
}

}  // namespace vestige::kernels
