#include "host/sim/scanner.h"

#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"

namespace vestige::sim {

Cloud scan_from(const World& world, const Pose& world_from_scanner, const ScannerOptions& options) {
  std::vector<std::vector<Vector3>> columns_m(std::lround(2 * std::numbers::pi / options.step_rad));
  const auto rows = static_cast<int>((std::numbers::pi / 2 - options.lowest_rad) / options.step_rad);
  kernels::parallel_each(columns_m.size(), [&](std::size_t column) {
    kernels::Random random(options.seed, column);
    const double azimuth_rad = static_cast<double>(column) * options.step_rad;
    for (int row = 0; row < rows; ++row) {
      const double elevation_rad = options.lowest_rad + row * options.step_rad;
      const Vector3 beam(std::cos(elevation_rad) * std::cos(azimuth_rad),
                         std::cos(elevation_rad) * std::sin(azimuth_rad), std::sin(elevation_rad));
      const auto hit = world.trace(world_from_scanner.translation(), world_from_scanner.linear() * beam);
      if (hit) columns_m[column].emplace_back(beam * (hit->distance_m + options.range_noise_m * random.normal()));
    }
  });
  Cloud cloud;
  for (const std::vector<Vector3>& column_m : columns_m)
    cloud.points_m.insert(cloud.points_m.end(), column_m.begin(), column_m.end());
  return cloud;
}

}  // namespace vestige::sim
