#include <rapidcheck.h>

#include <cstring>

#include "host/base/digest.h"
#include "host/io/map/tile_values.h"
#include "tests/support/expect_error.h"
#include "tests/support/random_maps.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

using test::decoded;
using test::map_of;
using test::vmap_of;

TEST(Vmap, KeepsEveryCountColourAndTemperature) {
  EXPECT_TRUE(decoded(vmap_of({})) == VoxelMap{});
  VoxelMap map = map_of({1, 2, 3, 4, 5, 6, 7, 8, 9}, 3000);
  const VoxelIndex far = {-kFarthestVoxel, kFarthestVoxel, 7};
  map[far] = {UINT32_MAX, UINT32_MAX};
  map.appearance(far) = {
      UINT32_MAX, UINT32_MAX, {0, 255ULL * UINT32_MAX, 77}, Appearance::kMostCentikelvin * UINT32_MAX};
  for (int tile = 0; tile < 1100; ++tile) map[{tile * 128, 500, 0}] = {.misses = 1};  // More than one group.
  EXPECT_TRUE(decoded(vmap_of(map)) == map);
}

TEST(Vmap, RefusesAColourThatNoHitGave) {
  VoxelMap map;
  map[{1, 2, 3}].misses = 1;
  map.appearance({1, 2, 3}) = {.colors = 1};
  EXPECT_ERROR(vmap_of(map), InputError, "its hits cannot have given");
}

TEST(Vmap, NoDamageGoesUnnoticed) {
  const std::string good = vmap_of(map_of({1}, 2));
  for (std::size_t i = 0; i < good.size(); ++i) {
    EXPECT_ERROR(decoded(good.substr(0, i)), InputError, "a.vmap: cannot be read as a map");
    std::string flipped = good;
    flipped[i] = static_cast<char>(flipped[i] ^ 1 << i % 8);
    EXPECT_ERROR(decoded(flipped), InputError, "a.vmap: cannot be read as a map") << "byte " << i;
  }
  EXPECT_ERROR(decoded(good + good), InputError, "damaged");
  EXPECT_ERROR(decoded("VMAP\x09"), InputError, "format 9");
}

TEST(Vmap, WrongContentsUnderRightChecksumsAreRefusedOrValid) {
  const VoxelMap map = map_of({1, 2}, 6);
  const std::string good = vmap_of(map);
  std::uint64_t index_bytes = 0;
  std::memcpy(&index_bytes, &good[good.size() - 16], 8);
  const std::size_t index_start = good.size() - 16 - index_bytes;
  map::Tile tile;
  map::for_each_tile(*map::tiles_of(map),
                     [&](map::Tile next) { tile = next.appearances.empty() ? tile : std::move(next); });
  const std::string values = encode_values(tile);
  tile.appearances.clear();
  for (auto& [place, evidence] : tile.voxels)
    evidence = evidence.occupied() ? Evidence{.hits = 1} : Evidence{.misses = 1};
  EXPECT_TRUE(rc::check([&](unsigned place, char byte) {
    std::string changed = values;
    changed[place % changed.size()] = byte;
    if (map::Tile read = tile; decode_values(changed, read)) encode_values(read);

    changed = good.substr(0, good.size() - 8);
    changed[index_start + place % index_bytes] = byte;
    changed += bytes_of(checksum_of(changed.substr(index_start, index_bytes)));
    try {
      const VoxelMap read = decoded(changed);
      RC_ASSERT(decoded(vmap_of(read)) == read);
    } catch (const InputError& error) {
      RC_ASSERT(std::string(error.what()).starts_with("a.vmap: "));
    }
  }));
}

TEST(Merge, AnyOrderAndGroupingGivesTheSameBytes) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    kernels::Random random(seed);
    std::vector<std::uint64_t> seeds(2 + random.below(5));
    for (std::uint64_t& each : seeds) each = random.bits();
    const std::string expected = vmap_of(map_of(seeds));
    std::vector<VoxelMap> parts(seeds.size());
    std::ranges::transform(seeds, parts.begin(), [](std::uint64_t each) { return map_of({each}); });
    const VoxelMap repeated = parts[0];
    while (parts.size() > 1) {
      std::swap(parts[random.below(parts.size())], parts.back());
      const VoxelMap taken = std::move(parts.back());
      parts.pop_back();
      VoxelMap& other = parts[random.below(parts.size())];
      other = random.below(2) == 0 ? merged(other, taken) : merged(taken, other);
    }
    RC_ASSERT(vmap_of(merged(repeated, parts[0])) == expected);
    std::ranges::reverse(seeds);
    RC_ASSERT(map_of(seeds) == parts[0]);
  }));
}

TEST(Merge, AddsCountsAndAveragesWhatWasSeen) {
  VoxelMap one{.voxel_m = 1};
  VoxelMap other = one;
  MapBuilder builder;
  builder.add({Vector3(0.5, 0.5, 0.5), {{-1.2, 0.5, 0.5}, {-1.4, 0.5, 0.5}}, {Rgb{10, 0, 0}, Rgb{30, 0, 0}}, {10, NAN}},
              one);
  builder.add({Vector3(0.5, 0.5, 0.5), {{-1.5, 0.5, 0.5}}, {Rgb{100, 8, 0}}, {30}}, other);
  builder.add({Vector3(0.5, 0.5, 0.5), {{-2.5, 0.5, 0.5}}}, other);
  const VoxelMap both = merged(one, other);
  EXPECT_EQ(both.at({-2, 0, 0}), (Evidence{2, 1}));
  EXPECT_EQ(both.appearance_at({-2, 0, 0}).color(), (Rgb{60, 4, 0}));
  EXPECT_NEAR(both.appearance_at({-2, 0, 0}).temperature_c().value_or(0), 20, 1e-9);
}

TEST(Merge, RefusesWhatItCannotCountOnce) {
  EXPECT_ERROR(merged(map_of({1, 2}), map_of({2, 3})), InputError, "count twice");
  EXPECT_ERROR(merged(map_of({1}), {.voxel_m = 0.1}), InputError, "voxels of 0.2 m and 0.1 m");
  VoxelMap full;
  VoxelMap more;
  full[{0, 0, 0}].hits = UINT32_MAX;
  more[{0, 0, 0}].hits = 1;
  EXPECT_ERROR(merged(full, more), InputError, "2^32");
}

TEST(StoredMap, ReadsOnlyTheTilesThatAreAskedFor) {
  test::TemporaryFolder folder;
  VoxelMap map = map_of({1, 2, 3}, 500);
  map[{5000, 0, 0}] = {7, 1};
  std::string bytes = vmap_of(map);
  std::uint64_t index_bytes = 0;
  std::memcpy(&index_bytes, &bytes[bytes.size() - 16], 8);
  bytes[bytes.size() - 17 - index_bytes] ^= 1;  // In the last tile.
  StoredMap stored(folder.write("a.vmap", bytes), 20000);
  map.for_each_known([&](const VoxelIndex& voxel, const Evidence& evidence) {
    if (voxel[0] == 5000) return;
    ASSERT_EQ(stored.at(voxel), evidence);
    ASSERT_EQ(stored.appearance_at(voxel), map.appearance_at(voxel));
  });
  EXPECT_FALSE(stored.at({100, 100, 100}).known());
  EXPECT_ERROR(stored.at({5000, 0, 0}), InputError, "damaged");
  const VoxelMap part = stored.load({Vector3(0, -9, -9), Vector3(9, 9, 9)});
  EXPECT_EQ(part.at(stored.voxel_at({0.1, 0, 0})), map.at({0, 0, 0}));
  EXPECT_FALSE(part.at({-1, 0, 0}).known());
}

}  // namespace
}  // namespace vestige::io
