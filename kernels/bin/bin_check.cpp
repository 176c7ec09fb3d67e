#include "kernels/backends/check_case.h"
#include "kernels/bin/bin.h"
#include "kernels/nearest/nearest.h"

namespace vestige::kernels::check {

Outputs run_bin(const Backend& backend) {
  Dice dice;
  std::vector<Double3> points_m(3000);
  for (Double3& point_m : points_m) point_m = {dice.real(2), dice.real(2), dice.real(0.3f)};
  const auto binner = backend.voxel_binner();
  BeamBins binned;
  binner->bin({.count = points_m.size(), .ends_m = points_m.data()},
              {.voxels_per_m = 4, .max_range_m = 2, .far_clears_m = 2}, binned);
  Outputs outputs;
  for (const BeamBin& bin : binned.bins) {
    outputs.add_exact(bin.voxel);
    outputs.add_exact(std::array{bin.beams, bin.ticks[0], bin.ticks[1], bin.ticks[2]});
  }
  std::vector<Double3> centroids_m;
  std::vector<std::size_t> firsts;
  const Resident<Double3> resident_m =
      binner->downsample({points_m.data(), points_m.size()}, 0.3, [&](std::size_t count) {
        centroids_m.resize(count);
        firsts.resize(count);
        return CentroidLists{centroids_m.data(), firsts.data()};
      });
  outputs.add_exact(firsts);
  for (const auto& [x, y, z] : centroids_m) outputs.add(std::array{x, y, z}, 1e-8);
  Neighbours found;
  backend.double_point_index({centroids_m.data(), centroids_m.size(), resident_m})
      ->find_nearest({{0}, {0}, {0}}, 3, 1, found);
  outputs.add_exact(found.index);
  return outputs;
}

}  // namespace vestige::kernels::check
