#include "kernels/backends/check_case.h"
#include "kernels/carve/carve.h"

namespace vestige::kernels::check {

Outputs run_carve(const Backend& backend) {
  Dice dice;
  GridUpdate update{.sensor_ticks = {1, 63, 127}};
  for (int i = 0; i < 200; ++i) {
    const Int3 ticks = dice.voxel(8 * kTicksPerVoxel);
    update.ends_ticks.push_back({ticks.x | 1, ticks.y | 1, ticks.z | 1});
    update.hits.push_back({{i % 10, i / 10, 0}, i * 999, i});
  }
  const auto grid = backend.evidence_grid();
  for (int times = 0; times < 2; ++times) grid->add(update, {});
  const auto [cells, counts, pages, appearances] = grid->contents();
  Outputs outputs;
  outputs.add_exact(std::vector(counts, counts + cells->size() * kCellVoxels));
  for (const auto& [cell, page] : *cells) {
    outputs.add_exact(cell);
    for (int place = 0; place < kCellVoxels && page >= 0; ++place) {
      if (const std::int32_t number = pages[page * kCellVoxels + place]; number >= 0)
        outputs.add_exact(appearances[number].rgb);
    }
  }
  return outputs;
}

}  // namespace vestige::kernels::check
