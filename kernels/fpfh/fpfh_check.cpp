#include "kernels/backends/check_case.h"
#include "kernels/fpfh/fpfh.h"

namespace vestige::kernels::check {

Outputs run_fpfh(const Backend& backend) {
  Dice dice;
  Points points_m;
  Points normals;
  for (int i = 0; i < 60; ++i) {
    const Float3 d = dice.point(1);
    const float length = std::hypot(d.x, d.y, d.z);
    points_m.push_back(dice.point(1));
    normals.push_back({d.x / length, d.y / length, d.z / length});
  }
  Outputs outputs;
  outputs.add(backend.fpfh_estimator()->describe(points_m, normals, 1.5f).values, 0.01);
  return outputs;
}

}  // namespace vestige::kernels::check
