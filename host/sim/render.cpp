#include "host/sim/render.h"

#include "host/rti/color.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"

namespace vestige::sim {
namespace {

/// Smooth, from -1 to 1, with features one unit across.
double value_noise(const Vector3& point) {
  const Eigen::Array3d shifted = point.array() + 0x1p24;  // Positive, so that the cast floors.
  const Eigen::Array<std::int64_t, 3, 1> cell = shifted.cast<std::int64_t>();
  Eigen::Array3d t = shifted - cell.cast<double>();
  t = t * t * (3 - 2 * t);
  const auto at = [&](int x, int y, int z) {
    const std::uint64_t key = (cell.x() + x) * 73856093 + (cell.y() + y) * 19349663 + (cell.z() + z) * 83492791;
    return static_cast<double>(static_cast<std::int32_t>(kernels::mix_bits(key))) * 0x1p-31;
  };
  const auto blend = [](double a, double b, double share) { return a + (b - a) * share; };
  const auto slice = [&](int z) {
    return blend(blend(at(0, 0, z), at(1, 0, z), t.x()), blend(at(0, 1, z), at(1, 1, z), t.x()), t.y());
  };
  return blend(slice(0), slice(1), t.z());
}

double stone_grain(const Vector3& point_m) {
  static const Eigen::Matrix3d kSkew(Eigen::AngleAxisd(0.9, Vector3(1, 2, 3).normalized()));  // Off the walls' axes.
  const Vector3 skewed_m = kSkew * point_m;
  return 1 + 0.09 * value_noise(skewed_m / 0.3) + 0.07 * value_noise(skewed_m / 0.07) +
         0.07 * value_noise(skewed_m / 0.018);
}

double openness(const geometry::World& world, const geometry::Hit& hit, int rays, kernels::Random& random) {
  constexpr double kReachM = 1.2;
  if (rays == 0) return 1;
  int open = 0;
  for (int ray = 0; ray < rays; ++ray) {
    const Vector3 direction = (hit.normal * 1.001 + random.normal3<Vector3>().normalized()).normalized();
    open += world.is_shaded(hit.position_m, hit.normal, direction, kReachM) ? 0 : 1;
  }
  return (0.75 + 0.25 * hit.normal.z()) * open / rays;
}

Vector3 shade(const geometry::World& world, const geometry::Hit& hit, const RenderOptions& options,
              kernels::Random& random) {
  Vector3 light = options.ambient * openness(world, hit, options.occlusion_rays, random);
  for (const Lamp& lamp : options.lamps) {
    const double distance_m = (lamp.position_m - hit.position_m).norm();
    const Vector3 direction = (lamp.position_m - hit.position_m) / distance_m;
    const double cosine = direction.dot(hit.normal);
    if (cosine > 0 && !world.is_shaded(hit.position_m, hit.normal, direction, distance_m)) {
      const double beam = lamp.axis ? std::max(0.0, -lamp.axis->dot(direction)) : 1;
      light += lamp.power * (beam * cosine / (distance_m * distance_m));
    }
  }
  return light.cwiseProduct(hit.paint) * stone_grain(hit.position_m);
}

double level_of(double linear) {
  constexpr int kSteps = 16383;
  static const std::vector<float> kLevels = [] {
    std::vector<float> levels(kSteps + 1);
    for (int i = 0; i <= kSteps; ++i)
      levels[i] = static_cast<float>(255 * rti::srgb_from_linear(static_cast<double>(i) / kSteps));
    return levels;
  }();
  return kLevels[static_cast<int>(std::clamp(linear * kSteps + 0.5, 0.0, double{kSteps}))];
}

}  // namespace

Image render(const geometry::World& world, const Camera& camera, const Pose& world_from_camera,
             const RenderOptions& options) {
  const Eigen::Matrix3d direction_from_pixel = world_from_camera.linear() * camera.intrinsics().inverse();
  const int side = options.samples_per_side;
  Image image({camera.width, camera.height, 8});
  kernels::parallel_each(camera.height, [&](std::size_t row) {
    const auto y = static_cast<int>(row);
    kernels::Random random(options.seed, row);
    for (int x = 0; x < camera.width; ++x) {
      Vector3 sum = Vector3::Zero();
      for (int j = 0; j < side; ++j) {
        for (int i = 0; i < side; ++i) {
          const Vector3 pixel(x + (i + 0.5) / side - 0.5, y + (j + 0.5) / side - 0.5, 1);
          const auto hit = world.trace(world_from_camera.translation(), (direction_from_pixel * pixel).normalized());
          sum += hit ? shade(world, *hit, options, random) : options.sky;
        }
      }
      for (int channel = 0; channel < 3; ++channel) {
        const double noise = options.noise_levels * std::sqrt(3.0) * random.uniform(-1, 1);
        image.pixel(x, y)[channel] = rti::to_byte(level_of(sum[channel] / (side * side)) + noise);
      }
    }
  });
  return image;
}

}  // namespace vestige::sim
