#include "tests/support/expect_error.h"
#include "tests/support/random_maps.h"
#include "tests/support/temporary_folder.h"
#include "vestige/map_server.h"

namespace vestige {
namespace {

TEST(MapClient, ASmallAndALargeRobotEndWithOneMap) {
  const test::TemporaryFolder folder;
  const MapServer server({.store = folder / "store", .port = 0, .token = "a-secret-word"});
  MapClient small({.url = server.url(), .token = "a-secret-word", .robot = "small"});
  MapClient large({.url = server.url(), .token = "a-secret-word", .robot = "large", .keeps_branch = true});
  small.join();
  VoxelMap small_map;
  VoxelMap large_map;
  EXPECT_EQ(large.pull(large_map).revision, 0U);
  EXPECT_EQ(small.push(test::map_of({1, 2}, 2000)).measurements, 2U);
  EXPECT_EQ(small.push(test::map_of({1, 2}, 2000)).measurements, 0U);
  EXPECT_ERROR(small.push(test::map_of({2, 3}, 2000)), InputError, "count twice");
  EXPECT_EQ(large.pull(large_map).measurements, 2U);

  MapBuilder().add(test::random_measurement(3), large_map);
  small.push(test::map_of({4}));
  small.push(test::map_of({5}));
  const MapExchange pushed = large.push(large_map);
  EXPECT_EQ(pushed.measurements, 1U);
  EXPECT_EQ(pushed.sent_bytes, test::vmap_of(test::map_of({3})).size());
  EXPECT_LT(large.pull(large_map).received_bytes, pushed.map_bytes / 2);
  EXPECT_EQ(large.push(large_map).sent_bytes, 0U);
  small.pull(small_map);
  small.leave();
  const VoxelMap expected = merged(test::map_of({1, 2}, 2000), test::map_of({3, 4, 5}));
  EXPECT_TRUE(small_map == expected);
  EXPECT_TRUE(large_map == expected);
  EXPECT_ERROR(MapClient({.url = server.url()}).pull(small_map), InputError, "token is missing or wrong");
}

TEST(MapClient, AMapWithPartOfAnUpdateGetsTheRestOrSaysWhyNot) {
  const test::TemporaryFolder folder;
  const MapServer server({.store = folder / "store", .port = 0});
  MapClient client({.url = server.url(), .robot = "large", .keeps_branch = true});
  client.push(test::map_of({1, 2}));
  for (const std::uint64_t seed : {1, 2}) {
    VoxelMap part = test::map_of({seed});
    EXPECT_EQ(client.pull(part).measurements, 1U);
    EXPECT_TRUE(part == test::map_of({1, 2}));
    VoxelMap entangled = test::map_of({seed, 3});
    EXPECT_ERROR(client.pull(entangled), InputError, "only a part of an update");
    EXPECT_ERROR(client.push(entangled), InputError, "only a part of an update");
  }
}

}  // namespace
}  // namespace vestige
