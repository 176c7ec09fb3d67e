#include "kernels/backends/check_case.h"
#include "kernels/voxelize/voxelize.h"

namespace vestige::kernels::check {

Outputs run_voxelize(const Backend& backend) {
  const std::vector<LatticeTriangle> triangles = {{{0.31, 40.73, 9.17}, {-3.29, 2.41, 12.87}, {0.53, 7.19, -2.61}},
                                                  {{1.21, 1.47, 1.83}, {5.11, 5.93, 5.37}, {2.23, 2.29, 2.31}}};
  Outputs outputs;
  backend.voxelizer()->voxelize(triangles, [&](Strip /*strip*/, Layers along_v, const Layers* along_w) {
    for (int i = 0; i <= along_v.last - along_v.first; ++i)
      outputs.add_exact(std::array{along_v.first + i, along_w[i].first, along_w[i].last});
  });
  return outputs;
}

}  // namespace vestige::kernels::check
