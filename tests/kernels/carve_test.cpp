#include "tests/reference/carve.h"

#include <map>
#include <set>

#include "kernels/carve/carve.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Carve);

/// Hits, misses, and the sums of red and of temperatures.
using Counts = std::map<Index3, std::array<std::uint64_t, 4>>;

Counts counts_in(EvidenceGrid& grid) {
  const auto [cells, counts, pages, appearances] = grid.contents();
  Counts found;
  for (std::size_t i = 0; i < cells->size() * kCellVoxels; ++i) {
    const auto& [cell, page] = (*cells)[i / kCellVoxels];
    const auto place = static_cast<int>(i % kCellVoxels);
    const std::int32_t number = page < 0 ? -1 : pages[page * kCellVoxels + place];
    const AppearanceSums sums = number < 0 ? AppearanceSums{} : appearances[number];
    const auto both = static_cast<std::uint32_t>(counts[i]);
    if (both != 0)
      found[{8 * cell[0] + place % 8, 8 * cell[1] + place / 8 % 8, 8 * cell[2] + place / 64}] = {
          both >> 16, both & 0xffff, sums.rgb[0], sums.centikelvin};
  }
  return found;
}

void expect_reference_counts(const Backend& backend, const std::vector<GridUpdate>& updates,
                             const CellBox& within = {}) {
  Counts expected;
  const auto grid = backend.evidence_grid();
  grid->add({.hits = {{{1, 2, 3}, 5}}}, {});
  grid->clear();
  for (const GridUpdate& update : updates) {
    std::set<Index3> crossed;
    for (const Int3& end : update.ends_ticks) {
      for (const Index3& voxel : reference::voxels_on_ray(update.sensor_ticks, end))
        crossed.insert({voxel[0] + 8 * update.frame_cell[0], voxel[1] + 8 * update.frame_cell[1],
                        voxel[2] + 8 * update.frame_cell[2]});
    }
    for (const auto& [voxel, rgb, centikelvin] : update.hits) {
      crossed.erase(voxel);
      auto& sums = expected[voxel];
      sums = {sums[0] + 1, sums[1], sums[2] + (rgb < 0 ? 0 : rgb & 255), sums[3] + std::max(centikelvin, 0)};
    }
    for (const Index3& voxel : crossed) ++expected[voxel][1];
    grid->add(update, within);
  }
  std::erase_if(expected, [&](const auto& entry) {
    return !within.holds({entry.first[0] >> 3, entry.first[1] >> 3, entry.first[2] >> 3});
  });
  const Counts found = counts_in(*grid);
  EXPECT_TRUE(found == expected) << found.size() << " voxels, where the reference has " << expected.size();
}

TEST_P(Carve, CountsTheHitsAndMissesOfEveryMeasurement) {
  test::Random random(1);
  std::vector<GridUpdate> updates;
  for (const std::size_t count : test::kAwkwardSizes) {
    GridUpdate& update =
        updates.emplace_back(GridUpdate{.frame_cell = {random.integer(-1, 0), 0, 1}, .sensor_ticks = {37, 511, 1}});
    for (int i = 0; i < static_cast<int>(count); ++i) {
      const Int3 ticks = random.voxel((count == 33 ? 100 : 20) * kTicksPerVoxel);
      update.ends_ticks.push_back({ticks.x | 1, ticks.y | 1, ticks.z | 1});
      update.hits.push_back({{i % 11 - 5, i / 11 % 11, i / 121 + 4}, random.integer(-99, 999), random.integer(-9, 9)});
    }
  }
  expect_reference_counts(backend(), updates);
  expect_reference_counts(backend(), updates, {{-1, -2, 0}, {0, 0, 3}});
}

TEST_P(Carve, KeepsToAxesAndDiagonalsAcrossBoxes) {
  constexpr int kSpan = 70 * kTicksPerVoxel;
  std::vector<Int3> ends(27);
  for (int i = 0; i < 27; ++i)
    ends[i] = {63 + (i % 3 - 1) * kSpan, 63 + (i / 3 % 3 - 1) * kSpan, 63 + (i / 9 - 1) * kSpan};
  expect_reference_counts(backend(), {{.sensor_ticks = {63, 63, 63}, .ends_ticks = ends}});
}

TEST_P(Carve, ReachesAsFarAsItSays) {
  constexpr int kFar = kCarveReachVoxels * kTicksPerVoxel - 1;
  expect_reference_counts(backend(), {{.sensor_ticks = {1023, 1, 1}, .ends_ticks = {{-kFar, 4001, -901}}}});
}

TEST(CarveLimits, AGridIsFullBeforeItsCountsOverflow) {
  const auto grid = cpu_backend().evidence_grid();
  std::uint64_t added = 0;
  for (; !grid->is_full() && added < 99'999; ++added)
    grid->add({{{{0, 0, 0}, 255, 1 << 19}}, {}, {129, 1, 1}, {{1, 1, 1}}}, {});
  EXPECT_EQ(counts_in(*grid),
            (Counts{{{0, 0, 0}, {added, 0, 255 * added, added << 19}}, {{1, 0, 0}, {0, added, 0, 0}}}));
}

}  // namespace
}  // namespace vestige::kernels
