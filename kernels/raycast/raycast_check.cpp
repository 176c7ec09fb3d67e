#include "kernels/backends/check_case.h"
#include "kernels/raycast/raycast.h"

namespace vestige::kernels::check {

Outputs run_raycast(const Backend& backend) {
  Dice dice;
  std::vector<Int3> occupied(4000);
  for (Int3& voxel : occupied) voxel = dice.voxel(40);
  Rays rays;
  for (int i = 0; i < 300; ++i) {
    const Float3 d = dice.point(1);
    const float length = std::hypot(d.x, d.y, d.z);
    rays.push_back(dice.point(5), {d.x / length, d.y / length, d.z / length}, 8);
  }
  RayHits hits;
  backend.raycaster(make_ray_grid(0.1f, occupied, {occupied.begin(), occupied.begin() + 2000}))->cast(rays, hits);
  Outputs outputs;
  outputs.add(hits.distance_m, 1e-3);
  outputs.add_exact(hits.kind);
  return outputs;
}

}  // namespace vestige::kernels::check
