#include "kernels/backends/check_case.h"
#include "kernels/voxelize/voxelize.h"

namespace vestige::kernels::check {

Outputs run_voxelize(const Backend& backend) {
  const std::vector<LatticeTriangle> triangles = {{{0.31, 40.73, 9.17}, {-3.29, 2.41, 12.87}, {0.53, 7.19, -2.61}},
                                                  {{1.21, 1.47, 1.83}, {5.11, 5.93, 5.37}, {2.23, 2.29, 2.31}}};
  const auto voxelizer = backend.voxelizer();
  voxelizer->add_triangles(triangles);
  voxelizer->add_voxels({{-9, 70, 3}});
  Outputs outputs;
  for (const Int3& voxel : voxelizer->list().on_host) outputs.add_exact(std::array{voxel.x, voxel.y, voxel.z});
  return outputs;
}

}  // namespace vestige::kernels::check
