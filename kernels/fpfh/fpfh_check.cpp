#include "kernels/backends/check_case.h"
#include "kernels/fpfh/fpfh.h"

namespace vestige::kernels::check {

Outputs run_fpfh(const Backend& backend) {
  Dice dice;
  Points points_m;
  // Three flat patches, whose normals every back end finds alike.
  for (int i = 0; i < 50; ++i) {
    const Float3 p = dice.point(0.3f);
    for (const Float3 on_patch_m : {Float3{1, p.x, p.y}, {p.y, 1, p.z}, {p.z, p.x, 1}}) points_m.push_back(on_patch_m);
  }
  const auto index = backend.point_index(points_m);
  index->estimate_normals(8, {});
  Outputs outputs;
  outputs.add(backend.fpfh_estimator()->describe(*index, 1.2f).values, 0.01);
  return outputs;
}

}  // namespace vestige::kernels::check
