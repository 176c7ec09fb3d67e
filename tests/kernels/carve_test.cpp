#include "tests/reference/carve.h"

#include <set>

#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Carve);

void expect_reference_voxels(const Backend& backend, Int3 origin, const std::vector<Int3>& ends) {
  std::set<std::array<int, 3>> expected;
  for (const Int3& end : ends) {
    for (const std::array<int, 3>& voxel : reference::voxels_on_ray(origin, end)) expected.insert(voxel);
  }
  std::set<std::array<int, 3>> found;
  std::set<std::array<int, 3>> cells;
  carve(*backend.carver(), origin, ends, [&](Int3 cell, const std::uint64_t* words) {
    EXPECT_TRUE(cells.insert({cell.x, cell.y, cell.z}).second);
    for (int i = 0; i < 512; ++i) {
      if ((words[i / 64] >> i % 64 & 1) != 0)
        found.insert({8 * cell.x + i % 8, 8 * cell.y + i / 8 % 8, 8 * cell.z + i / 64});
    }
  });
  EXPECT_TRUE(found == expected) << found.size() << " voxels, where the reference has " << expected.size();
}

TEST_P(Carve, MarksTheVoxelsOfEveryRay) {
  test::Random random(1);
  for (const std::size_t count : test::kAwkwardSizes) {
    std::vector<Int3> ends(count);
    for (Int3& end : ends) {
      const Int3 ticks = random.voxel((count == 33 ? 150 : 20) * kTicksPerVoxel);
      end = {ticks.x | 1, ticks.y | 1, ticks.z | 1};
    }
    expect_reference_voxels(backend(), {-37, 511, 1}, ends);
  }
}

TEST_P(Carve, KeepsToAxesAndDiagonalsAcrossBoxes) {
  constexpr int kSpan = 70 * kTicksPerVoxel;
  std::vector<Int3> ends(27);
  for (int i = 0; i < 27; ++i)
    ends[i] = {63 + (i % 3 - 1) * kSpan, 63 + (i / 3 % 3 - 1) * kSpan, 63 + (i / 9 - 1) * kSpan};
  expect_reference_voxels(backend(), {63, 63, 63}, ends);
}

TEST_P(Carve, ReachesAsFarAsItSays) {
  constexpr int kFar = kCarveReachVoxels * kTicksPerVoxel - 1;
  expect_reference_voxels(backend(), {1023, 1, 1}, {{-kFar, 4001, -901}});
}

}  // namespace
}  // namespace vestige::kernels
