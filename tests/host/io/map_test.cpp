#include "host/io/map_file.h"
#include "host/io/vmap.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"
#include "tests/support/real_data.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

using test::RealData;

VoxelMap random_map(int voxels) {
  test::Random random(1);
  VoxelMap map{0.05, {500000, 5400000, -3}};
  for (int i = 0; i < voxels; ++i) {
    const kernels::Int3 v = random.voxel(20);
    map[{v.x, v.y, v.z}] = {static_cast<std::uint32_t>(random.integer(0, 3)),
                            static_cast<std::uint32_t>(random.integer(1, 6))};
  }
  return map;
}

TEST(Vmap, KeepsEveryCount) {
  const kernels::Backend cpu = kernels::cpu_backend();
  for (const int voxels : {0, 1, 20000}) {
    VoxelMap map = random_map(voxels);
    if (voxels > 1) map[{-300000, 7, 7}] = {.hits = 0xffffffff, .misses = 0xffffffff};
    EXPECT_TRUE(decode_vmap(encode_vmap(map, cpu), "a.vmap", cpu) == map) << voxels;
  }
}

TEST(Vmap, NoDamageGoesUnnoticed) {
  const kernels::Backend cpu = kernels::cpu_backend();
  const VoxelMap map = random_map(20);
  const std::string good = encode_vmap(map, cpu);
  for (std::size_t i = 0; i < good.size(); ++i) {
    EXPECT_ERROR(decode_vmap(good.substr(0, i), "a.vmap", cpu), InputError, "a.vmap: cannot be read as a map");
    std::string flipped = good;
    flipped[i] ^= 4;
    try {
      EXPECT_TRUE(decode_vmap(flipped, "a.vmap", cpu) == map) << "byte " << i;  // Some bits of a frame are unused.
    } catch (const InputError&) {
      continue;
    }
  }
  EXPECT_ERROR(decode_vmap("VMAP\x09", "a.vmap", cpu), InputError, "format 9");
}

TEST_F(RealData, OctoMapsKeepTheirVoxelsAndShrinkBelowXz) {
  struct Known {
    const char* file;
    std::size_t occupied, free, xz_bytes;
  };
  const kernels::Backend cpu = kernels::cpu_backend();
  for (const Known& known : {Known{"map/octomap_upstream/geb079.bt", 185673, 950759, 112548},
                             Known{"map/octomap_freiburg/fr_078_tidyup.bt", 287664, 2610011, 166728},
                             Known{"map/octomap_freiburg/fr_campus.bt", 1198329, 11967785, 1142904}}) {
    const VoxelMap map = read_map(data(known.file), cpu);
    std::array<std::size_t, 2> counts{};
    map.for_each_known([&](const VoxelIndex&, const Evidence& evidence) { ++counts[evidence.occupied() ? 0 : 1]; });
    EXPECT_THAT(counts, testing::ElementsAre(known.occupied, known.free));
    const std::string bytes = encode_vmap(map, cpu);
    std::printf("%s: %zu bytes\n", known.file, bytes.size());
    EXPECT_LT(bytes.size(), known.xz_bytes * 7 / 10);
    EXPECT_TRUE(decode_vmap(bytes, known.file, cpu) == map);
  }
}

TEST_F(RealData, ACutOffOctoMapIsRefused) {
  test::TemporaryFolder folder;
  const MappedFile whole(data("map/octomap_upstream/geb079.bt"));
  EXPECT_ERROR(read_map(folder.write("a.bt", whole.bytes().substr(0, 9999)), kernels::cpu_backend()), InputError,
               "cut off");
}

}  // namespace
}  // namespace vestige::io
