#include "kernels/backends/check_case.h"
#include "kernels/nearest/nearest.h"

namespace vestige::kernels::check {

Outputs run_nearest(const Backend& backend) {
  Dice dice;
  Points surface;
  for (int i = 0; i < 600; ++i) {
    const Float3 p = dice.point(2);
    surface.push_back({p.x, p.y, 0.2f * p.x * p.y});
  }
  const auto index = backend.point_index(surface);
  Neighbours found;
  index->find_nearest(surface, 4, 0.3f, found);
  index->estimate_normals(10, {0, 0, 9});
  Linearization at;
  at.translation_m = {0.01f, -0.02f, 0.03f};
  Outputs outputs;
  outputs.add(found.squared_distance_m2, 1e-5);
  outputs.add(index->normals().x, 1e-2);
  outputs.add(index->linearize(*index, at).sums, 0.5);

  // Thrust sorts a few thousand points in one block, and a scan with other kernels.
  Points scan;
  for (int i = 0; i < 12000; ++i) scan.push_back(dice.point(20));
  backend.point_index(scan)->find_nearest(scan, 1, 0.01f, found);
  outputs.add_exact(found.index);
  return outputs;
}

}  // namespace vestige::kernels::check
