#include "host/sim/scanner.h"

#include "host/geometry/cloud.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"

namespace vestige::sim {

Cloud scan_from(const geometry::World& world, const Pose& world_from_scanner, const ScannerOptions& options) {
  constexpr double kReflectanceNoise = 0.01;
  std::vector<Cloud> columns(std::lround(2 * std::numbers::pi / options.step_rad));
  const auto rows = static_cast<int>((std::numbers::pi / 2 - options.lowest_rad) / options.step_rad);
  kernels::parallel_each(columns.size(), [&](std::size_t column) {
    kernels::Random random(options.seed, column);
    const double azimuth_rad = static_cast<double>(column) * options.step_rad;
    for (int row = 0; row < rows; ++row) {
      const double elevation_rad = options.lowest_rad + row * options.step_rad;
      const Vector3 beam(std::cos(elevation_rad) * std::cos(azimuth_rad),
                         std::cos(elevation_rad) * std::sin(azimuth_rad), std::sin(elevation_rad));
      const auto hit = world.trace(world_from_scanner.translation(), world_from_scanner.linear() * beam);
      if (!hit) continue;
      columns[column].points_m.emplace_back(beam * (hit->distance_m + options.range_noise_m * random.normal()));
      const double facing = std::abs(hit->normal.dot(world_from_scanner.linear() * beam));
      columns[column].intensity.push_back(
          static_cast<float>(hit->paint.mean() * (0.4 + 0.6 * facing) * (1 + kReflectanceNoise * random.normal())));
    }
  });
  Cloud cloud;
  for (Cloud& column : columns) geometry::append(cloud, std::move(column), Pose::Identity());
  return cloud;
}

}  // namespace vestige::sim
