#include "kernels/live/live.h"

#include <numeric>

#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Live);

/// Its distances are their own squares.
LiveShape shape_of(Int3 size, int reach) {
  LiveShape shape{size, reach, std::vector<std::uint8_t>(reach * reach + 1)};
  std::iota(shape.value_of_square.begin(), shape.value_of_square.end(), 0);
  return shape;
}

std::vector<LiveVoxel> all_of(LiveGrid& grid, Int3 size) {
  std::vector<std::int32_t> numbers(static_cast<std::size_t>(size.x) * size.y * size.z);
  std::iota(numbers.begin(), numbers.end(), 0);
  return grid.look_up(numbers);
}

Int3 voxel_of(std::size_t number, Int3 size) {
  const auto i = static_cast<int>(number);
  return {i % size.x, i / size.x % size.y, i / size.x / size.y};
}

TEST_P(Live, DistancesAreThoseOfAFreshSearchAfterEveryChange) {
  const Int3 size{135, 11, 7};
  const auto grid = backend().live_grid(shape_of(size, 5));
  test::Random random(1);
  std::size_t occupied = 0, cleared = 0;
  std::vector<LiveVoxel> before;
  for (const std::size_t count : {33, 0, 1, 129, 31, 128, 600, 2, 2}) {
    Points points;
    while (points.size() < count)
      points.push_back({random.uniform(-90, 70), random.uniform(-6, 6), random.uniform(-4, 4)});
    grid->set_directions(points);
    const bool shifts = count == 31;
    if (shifts) grid->shift({-9, 2, 1});
    for (int twice = 0; twice < 2; ++twice) grid->add({.window_from_sensor = {.translation_m = {80.3f, 5.2f, 3.6f}}});
    const std::vector<LiveVoxel> voxels = all_of(*grid, size);
    std::vector<Int3> solid;
    for (std::size_t i = 0; i < voxels.size(); ++i) {
      if (voxels[i].log_odds >= LogOdds::kOccupied) solid.push_back(voxel_of(i, size));
      cleared += !shifts && !before.empty() && before[i].distance == 0 && voxels[i].distance > 0 ? 1 : 0;
    }
    for (std::size_t i = 0; i < voxels.size(); ++i) {
      const Int3 at = voxel_of(i, size);
      int least = 25;
      for (const auto& [x, y, z] : solid)
        least = std::min(least, (x - at.x) * (x - at.x) + (y - at.y) * (y - at.y) + (z - at.z) * (z - at.z));
      ASSERT_EQ(voxels[i].distance, least) << count << " beams, voxel " << i;
    }
    std::vector<std::int8_t> log_odds;
    std::vector<std::uint8_t> distances;
    const Int3 box{67, 5, 3};
    grid->read_box({30, 6, 2}, box, log_odds, distances);
    for (std::size_t i = 0; i < log_odds.size(); ++i) {
      const Int3 at = voxel_of(i, box);
      const LiveVoxel& same = voxels[((at.z + 2) * size.y + at.y + 6) * size.x + at.x + 30];
      ASSERT_EQ(std::pair(log_odds[i], distances[i]), std::pair(same.log_odds, same.distance)) << i;
    }
    occupied += solid.size();
    before = voxels;
  }
  EXPECT_GT(occupied, 500);
  EXPECT_GT(cleared, 20);
}

TEST_P(Live, ABeamClearsTheVoxelsOnItsLineAndHitsTheLast) {
  const Int3 size{21, 21, 21};
  test::Random random(2);
  for (int beam = 0; beam < 6; ++beam) {
    const auto grid = backend().live_grid(shape_of(size, 0));
    const Int3 span = beam == 0 ? Int3{0, -9, 0} : random.voxel(10);
    Points points;
    points.push_back({span.y / 2.0f, -span.x / 2.0f, span.z / 2.0f});  // NOLINT(bugprone-narrowing-conversions)
    grid->set_directions(points);
    grid->add({.window_from_sensor = {{{0, -2, 0}, {2, 0, 0}, {0, 0, 2}}, {10.5f, 10.5f, 10.5f}}});
    const std::vector<LiveVoxel> voxels = all_of(*grid, size);
    int misses = 0;
    for (std::size_t i = 0; i < voxels.size(); ++i) {
      const int x = voxel_of(i, size).x - 10, y = voxel_of(i, size).y - 10, z = voxel_of(i, size).z - 10;
      if (x == span.x && y == span.y && z == span.z) {
        EXPECT_EQ(voxels[i].log_odds, LogOdds::kHit);
      } else if (voxels[i].log_odds != 0) {
        EXPECT_EQ(voxels[i].log_odds, -LogOdds::kMiss);
        const double along = (x * span.x + y * span.y + z * span.z) / std::hypot(span.x, span.y, span.z);
        EXPECT_LT(x * x + y * y + z * z - along * along, 0.751);
        EXPECT_TRUE(along >= 0 && along < std::hypot(span.x, span.y, span.z));
        ++misses;
      }
    }
    EXPECT_GE(misses, std::max({std::abs(span.x), std::abs(span.y), std::abs(span.z)}));
  }
}

TEST_P(Live, LengthsThatSayNothingOrLieTooFarHitNothing) {
  const Int3 size{30, 1, 1};
  Points ahead;
  ahead.push_back({1, 0, 0});
  const auto row_after = [&](float length, float farthest, int shift = 0, bool has_open_beams = false) {
    const auto grid = backend().live_grid(shape_of(size, 1));
    grid->set_directions(ahead);
    grid->add({{.translation_m = {20.5f, 0.5f, 0.5f}}, 1, farthest, &length, 0, has_open_beams});
    grid->shift({shift, 0, 0});
    std::string row;
    const std::int8_t* log_odds = grid->log_odds();
    for (int x = 20; x < 30; ++x) row += log_odds[x] > 0 ? '#' : (log_odds[x] < 0 ? '.' : '?');
    return row;
  };
  EXPECT_EQ(row_after(4, INFINITY), "....#?????");
  EXPECT_EQ(row_after(4, INFINITY, -2), "??....#???");
  EXPECT_EQ(row_after(-4, INFINITY, 0, true), ".....?????");
  EXPECT_EQ(row_after(4, INFINITY, 0, true), "....#?????");
  EXPECT_EQ(row_after(4, 2), "...???????");
  EXPECT_EQ(row_after(INFINITY, 2), "...???????");
  EXPECT_EQ(row_after(50, INFINITY), "..........");
  for (const float nothing : {0.0f, 0.9f, -3.0f, NAN}) EXPECT_EQ(row_after(nothing, INFINITY), "??????????");
  const auto grid = backend().live_grid(shape_of(size, 1));
  EXPECT_ERROR(grid->add({{.translation_m = {30, 0, 0}}}), InputError, "must lie in the live grid");
  EXPECT_ERROR(grid->look_up({30}), InputError, "outside the live grid");
}

}  // namespace
}  // namespace vestige::kernels
