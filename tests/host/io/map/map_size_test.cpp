#include <zstd.h>

#include <set>

#include "host/base/digest.h"
#include "tests/support/random_maps.h"
#include "tests/support/real_data.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

using test::RealData;

/// Laid out to suit zstd: cell after cell, a byte a value, each field apart, and colours as mean and remainder.
std::size_t zstd_bytes(const VoxelMap& map) {
  std::array<std::string, 9> fields;
  for (const auto& [index, cell] : map.cells) {
    fields[0] += bytes_of(index);
    for (const Evidence& evidence : cell.evidence) {
      fields[1] += static_cast<char>(evidence.hits);
      fields[2] += static_cast<char>(evidence.misses);
    }
    for (const auto& [place, appearance] : cell.appearances) {
      for (int i = 0; i < 3; ++i) {
        fields[3 + i] += static_cast<char>(appearance.rgb_sum[i] / appearance.colors);
        fields[6 + i] += static_cast<char>(appearance.rgb_sum[i] % appearance.colors);
      }
    }
  }
  std::size_t total = 0;
  for (const std::string& field : fields) {
    std::string packed(ZSTD_compressBound(field.size()), 0);
    total += ZSTD_compress(packed.data(), packed.size(), field.data(), field.size(), 19);
  }
  return total;
}

TEST_F(RealData, DepthFramesMapSmallerThanZstd) {
  const test::TemporaryFolder folder;
  for (const double voxel_m : {0.04, 0.02}) {
    const MapInfo info = build_map({.paths = {data("map/rgbd_7scenes")}, .voxel_m = voxel_m}, folder / "a.vmap");
    const VoxelMap map = read_map(folder / "a.vmap");
    std::set<std::array<double, 3>> cubes;  // The paper's cells, of 5.12 m.
    for (const auto& [index, cell] : map.cells) {
      const auto cube = [&](double cells) { return std::floor((cells + 0.5) * 8 * voxel_m / 5.12); };
      cubes.insert({cube(index[0]), cube(index[1]), cube(index[2])});
    }
    const auto ratio = [&](double volume_m3) {
      return 8 * volume_m3 / std::pow(voxel_m, 3) / static_cast<double>(info.file_bytes);
    };
    const std::size_t peer_bytes = zstd_bytes(map);
    std::printf("%.2f m: %zu bytes, zstd %zu; 1:%.0f of %zu cubes, 1:%.0f of its bounds\n", voxel_m, info.file_bytes,
                peer_bytes, ratio(static_cast<double>(cubes.size()) * std::pow(5.12, 3)), cubes.size(),
                ratio(info.bounds_m.volume()));
    EXPECT_LT(info.file_bytes, peer_bytes * 64 / 100);
    EXPECT_LT(info.file_bytes, voxel_m > 0.03 ? 154'000U : 718'000U);
  }
}

}  // namespace
}  // namespace vestige::io
