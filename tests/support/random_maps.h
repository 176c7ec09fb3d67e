#pragma once

#include "host/io/map/vmap.h"
#include "kernels/runtime/random.h"
#include "vestige/map.h"

namespace vestige::test {

/// Some points about a sensor near the origin, so that measurements overlap and straddle eight tiles.
inline Measurement random_measurement(std::uint64_t seed, int points = 40) {
  kernels::Random random(seed);
  Measurement measurement{random.normal3<Vector3>() * 0.2};
  for (int i = 0; i < points; ++i) {
    const auto byte = [&] { return static_cast<std::uint8_t>(random.below(256)); };
    measurement.points_m.emplace_back(random.normal3<Vector3>() * 0.4);
    measurement.colors.push_back(i % 5 == 0 ? std::nullopt : std::optional(Rgb{byte(), byte(), byte()}));
    measurement.temperatures_c.push_back(i % 3 == 0 ? NAN : static_cast<float>(random.uniform(-40, 900)));
  }
  return measurement;
}

inline VoxelMap map_of(const std::vector<std::uint64_t>& seeds, int points = 40) {
  VoxelMap map{.voxel_m = 0.2};
  MapBuilder builder({}, DeviceChoice::cpu);
  for (const std::uint64_t seed : seeds) builder.add(random_measurement(seed, points), map);
  return map;
}

inline std::string vmap_of(const VoxelMap& map) { return io::encode_vmap(*map::tiles_of(map), kernels::cpu_backend()); }

inline VoxelMap decoded(std::string bytes) {
  return map::load_whole(*io::open_vmap(MappedFile::holding(std::move(bytes)), "a.vmap", kernels::cpu_backend()));
}

}  // namespace vestige::test
