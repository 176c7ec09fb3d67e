#include "kernels/bin/bin.h"

#include <map>

#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Bin);

/// By voxel and whether it only clears: the beams, their ticks in x, their red, and their temperatures.
using Sums = std::map<std::array<std::int32_t, 4>, std::array<std::uint64_t, 4>>;

void add_end(Double3 end_m, int only_clears, int red, int centikelvin, Sums& sums) {
  const auto voxel = [](double at_m) { return static_cast<std::int32_t>(std::floor(at_m * 4)); };
  auto& own = sums[{voxel(end_m.x), voxel(end_m.y), voxel(end_m.z), only_clears}];
  own = {own[0] + 1, own[1] + (static_cast<int>(std::floor(end_m.x * 512)) & 127), own[2] + red, own[3] + centikelvin};
}

Sums sums_of(const BeamBins& binned) {
  Sums sums;
  for (const BeamBin& bin : binned.bins)
    EXPECT_TRUE(sums.insert({{bin.voxel[0], bin.voxel[1], bin.voxel[2], bin.only_clears},
                             {bin.beams, bin.ticks[0], bin.rgb[0], bin.centikelvin}})
                    .second);
  return sums;
}

Double3 at_range(Double3 direction, double range_m) {
  const double scale = range_m / std::hypot(direction.x, direction.y, direction.z);
  return {direction.x * scale, direction.y * scale, direction.z * scale};
}

constexpr BinRules kRules{
    .voxels_per_m = 4, .min_range_m = 0.5, .max_range_m = 2, .far_clears_m = 2, .open_clears_m = 1};

TEST_P(Bin, SumsTheBeamsOfAScanByVoxel) {
  test::Random random(1);
  const auto binner = backend().voxel_binner();
  for (const std::size_t count : test::kAwkwardSizes) {
    std::vector<Double3> ends_m;
    std::vector<std::uint8_t> rgb, has_rgb;
    std::vector<float> temperatures_c;
    Sums expected;
    for (std::size_t i = 0; i < count; ++i) {
      const Float3 p = random.point(1.5f);
      const Double3 end_m = ends_m.emplace_back(i % 3 != 0 ? ends_m.back() : Double3{p.x, p.y, i == 9 ? NAN : p.z});
      rgb.insert(rgb.end(), 3, random.integer(0, 255));
      has_rgb.push_back(i % 5 != 0);
      temperatures_c.push_back(i % 7 == 0 ? NAN : 20);
      const double range_m = std::hypot(end_m.x, end_m.y, end_m.z);
      if (std::isnan(end_m.z)) continue;
      if (range_m > 2) add_end(at_range(end_m, 2), 1, 0, 0, expected);
      if (range_m >= 0.5 && range_m <= 2)
        add_end(end_m, 0, has_rgb.back() * rgb.back(), i % 7 == 0 ? 0 : 29315, expected);
    }
    const Double3 open{3, -1, 2};
    add_end(at_range(open, 1), 1, 0, 0, expected);
    BeamBins binned;
    binner->bin({.count = count,
                 .ends_m = ends_m.data(),
                 .rgb = rgb.data(),
                 .has_rgb = has_rgb.data(),
                 .temperatures_c = temperatures_c.data(),
                 .open_directions = &open,
                 .open_count = 1},
                kRules, binned);
    EXPECT_EQ(sums_of(binned), expected) << count;
  }
  const Double3 strays_m[] = {{1e9, 0, 0}, {0, INFINITY, 0}, {0, 0, -1e300}, {1, 1, 1}};
  BeamBins binned;
  binner->bin({.count = 4, .ends_m = strays_m}, {.voxels_per_m = 4}, binned);
  EXPECT_EQ(std::pair(binned.bins.size(), binned.unplaceable), std::pair(std::size_t{1}, std::size_t{2}));
}

TEST_P(Bin, FindsTheEndsOfADepthFramesPixels) {
  constexpr int kWidth = 300;
  test::Random random(2);
  const Double3 row_rays[] = {{-0.5123, 0.1, 1}, {-0.5123, 0.7, 1}};
  std::vector<std::uint16_t> depths;
  Sums expected;
  for (int i = 0; i < 2 * kWidth; ++i) {
    const double depth_m = 0.001 * depths.emplace_back(i % 50 < 2 ? 65535 * (i % 2) : random.integer(600, 2500));
    const Double3 ray{-0.5123 + 0.00371 * (i % kWidth), row_rays[i / kWidth].y, 1};
    const double range_m = depth_m * std::hypot(ray.x, ray.y, ray.z);
    const bool only_clears = i % 50 < 2 || range_m > 2;
    add_end(only_clears ? at_range(ray, i % 50 < 2 ? 1 : 2) : Double3{ray.x * depth_m, ray.y * depth_m, depth_m},
            only_clears, 0, 0, expected);
  }
  BeamBins binned;
  backend().voxel_binner()->bin({.count = depths.size(),
                                 .depths = depths.data(),
                                 .row_rays = row_rays,
                                 .width = kWidth,
                                 .across = {0.00371, 0, 0},
                                 .unit_m = 0.001},
                                kRules, binned);
  EXPECT_EQ(sums_of(binned), expected);
}

TEST_P(Bin, DownsamplesToCentroidsInTheOrderMet) {
  test::Random random(3);
  const auto binner = backend().voxel_binner();
  for (const std::size_t count : test::kAwkwardSizes) {
    std::vector<Double3> points_m;
    std::map<std::array<double, 3>, std::vector<std::size_t>> members;
    for (std::size_t i = 0; i < count; ++i) {
      const Float3 p = random.point(1);
      const auto [x, y, z] = points_m.emplace_back(Double3{p.x + 5e6, i == 1 ? -0.0 : p.y, i == 2 ? 1e300 : p.z});
      members[{std::floor(x / 0.4), std::floor(y / 0.4), std::floor(z / 0.4)}].push_back(i);
    }
    std::map<std::size_t, std::vector<std::size_t>> by_first;
    for (const auto& [voxel, numbers] : members) by_first[numbers[0]] = numbers;
    std::vector<Double3> centroids_m;
    std::vector<std::size_t> firsts;
    binner->downsample({points_m.data(), count}, 0.4, [&](std::size_t voxels) {
      centroids_m.resize(voxels);
      firsts.resize(voxels);
      return CentroidLists{centroids_m.data(), firsts.data()};
    });
    ASSERT_EQ(firsts.size(), by_first.size());
    for (std::size_t i = 0; const auto& [first, numbers] : by_first) {
      Double3 off_m;
      for (const std::size_t k : numbers)
        off_m = {off_m.x + (points_m[k].x - centroids_m[i].x), off_m.y + (points_m[k].y - centroids_m[i].y),
                 off_m.z + (points_m[k].z - centroids_m[i].z)};
      EXPECT_LT(std::hypot(off_m.x, off_m.y, off_m.z), 1e-7);
      EXPECT_EQ(firsts[i++], first);
    }
  }
}

}  // namespace
}  // namespace vestige::kernels
