#include "host/rti/normals.h"

#include <cstring>

#include "host/rti/color.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

constexpr int kTilePixels = 32;
using Tile = Eigen::Array<float, kTilePixels, 1>;

struct Tile3 {
  Tile x = Tile::Zero(), y = Tile::Zero(), z = Tile::Zero();

  [[nodiscard]] Tile dot(const Tile3& other) const { return x * other.x + y * other.y + z * other.z; }
};

struct Observation {
  Tile3 light;
  Tile value;
  Tile trust;  // Near 0 where the photo is clipped or in deep shadow.
};

/// Weighted least squares for albedo times normal, by Cramer's rule.
template <class Weigh>
Tile3 solve(const std::vector<Observation>& observations, Weigh weigh) {
  Tile3 row_x;
  Tile3 row_y;  // Its x is not used: the matrix is symmetric.
  Tile zz = Tile::Zero();
  Tile3 b;
  for (const Observation& seen : observations) {
    const Tile weight = weigh(seen);
    const Tile3 w{weight * seen.light.x, weight * seen.light.y, weight * seen.light.z};
    row_x.x += w.x * seen.light.x;
    row_x.y += w.x * seen.light.y;
    row_x.z += w.x * seen.light.z;
    row_y.y += w.y * seen.light.y;
    row_y.z += w.y * seen.light.z;
    zz += w.z * seen.light.z;
    b.x += w.x * seen.value;
    b.y += w.y * seen.value;
    b.z += w.z * seen.value;
  }
  const Tile ridge = 1e-5f * (row_x.x + row_y.y + zz) + 1e-9f;
  row_x.x += ridge;
  row_y.y += ridge;
  zz += ridge;
  const Tile3 co_x{row_y.y * zz - row_y.z.square(), row_x.z * row_y.z - row_x.y * zz,
                   row_x.y * row_y.z - row_x.z * row_y.y};
  const Tile3 co_y{co_x.y, row_x.x * zz - row_x.z.square(), row_x.y * row_x.z - row_x.x * row_y.z};
  const Tile3 co_z{co_x.z, co_y.z, row_x.x * row_y.y - row_x.y.square()};
  const Tile determinant = row_x.dot(co_x).max(1e-30f);
  return {co_x.dot(b) / determinant, co_y.dot(b) / determinant, co_z.dot(b) / determinant};
}

Tile3 fit_robustly(std::vector<Observation>& observations) {
  constexpr std::array kToleranceOfAlbedo = {0.2f, 0.1f, 0.05f, 0.05f, 0.03f};
  Tile mean = Tile::Constant(1e-9f);
  for (const Observation& seen : observations) mean += seen.value / static_cast<float>(observations.size());
  for (Observation& seen : observations) seen.trust *= (2 * seen.value / mean).min(1.0f).square().square() + 1e-4f;

  Tile3 scaled_normal = solve(observations, [](const Observation& seen) { return seen.trust; });
  for (const float tolerance : kToleranceOfAlbedo) {
    const Tile inverse_variance = (scaled_normal.dot(scaled_normal) * (tolerance * tolerance) + 1e-12f).inverse();
    scaled_normal = solve(observations, [&](const Observation& seen) -> Tile {
      return seen.trust / (1 + (seen.value - scaled_normal.dot(seen.light)).square() * inverse_variance);
    });
  }
  return scaled_normal;
}

/// Scaled so that a lamp of the first one's power, at its distance from the surface, has length 1.
void aim_near_lamps(const NearLamps& near, const Tile3& surface_m, std::vector<Observation>& observations) {
  const double unit =
      near.powers.front() /
      (near.positions_m.front() - Vector3(surface_m.x[0], surface_m.y[0], surface_m.z[0])).squaredNorm();
  for (std::size_t photo = 0; photo < observations.size(); ++photo) {
    const Eigen::Vector3f lamp_m = near.positions_m[photo].cast<float>();
    const Tile3 offset_m{lamp_m.x() - surface_m.x, lamp_m.y() - surface_m.y, lamp_m.z() - surface_m.z};
    const Tile scale = offset_m.dot(offset_m).rsqrt().cube() * static_cast<float>(near.powers[photo] / unit);
    observations[photo].light = {offset_m.x * scale, offset_m.y * scale, offset_m.z * scale};
  }
}

}  // namespace

NormalFitter::NormalFitter(const Lighting& lighting, ImageShape photos)
    : lighting_(lighting), shape_(photos), linear_of_sample_(std::size_t{1} << photos.bits) {
  for (std::size_t sample = 0; sample < linear_of_sample_.size(); ++sample) {
    const double value = static_cast<double>(sample) / static_cast<double>(linear_of_sample_.size() - 1);
    linear_of_sample_[sample] = static_cast<float>(lighting.linear ? value : linear_from_srgb(value));
  }
}

void NormalFitter::fit(const kernels::PhotoBand& band, int first_row, Image& normal_map) const {
  constexpr std::size_t kPixelsPerTask = std::size_t{32} * kTilePixels;
  kernels::parallel_chunks(band.samples / 3, kPixelsPerTask, [&](std::size_t begin, std::size_t end) {
    for (std::size_t first = begin; first < end; first += kTilePixels) {
      fit_tile(band, first, static_cast<int>(std::min<std::size_t>(kTilePixels, end - first)), first_row, normal_map);
    }
  });
}

void NormalFitter::fit_tile(const kernels::PhotoBand& band, std::size_t first_pixel, int count, int first_row,
                            Image& normal_map) const {
  thread_local std::vector<Observation> observations;
  observations.resize(lighting_.lights.size());
  const auto pixel_of = [&](int lane) { return first_pixel + std::min(lane, count - 1); };
  const auto observe = [&](const auto* samples, Observation& seen) {
    for (int lane = 0; lane < kTilePixels; ++lane) {
      const auto* rgb = samples + 3 * pixel_of(lane);
      const float red = linear_of_sample_[rgb[0]];
      const float green = linear_of_sample_[rgb[1]];
      const float blue = linear_of_sample_[rgb[2]];
      seen.value[lane] = red + green + blue;
      seen.trust[lane] = std::max({red, green, blue}) < 0.98f ? 1 : 1e-2f;
    }
  };
  for (std::size_t photo = 0; photo < observations.size(); ++photo) {
    if (shape_.bits == 8)
      observe(static_cast<const std::uint8_t*>(band.data) + photo * band.photo_stride, observations[photo]);
    if (shape_.bits == 16)
      observe(static_cast<const std::uint16_t*>(band.data) + photo * band.photo_stride, observations[photo]);
    const Eigen::Vector3f light = lighting_.lights[photo].cast<float>();
    observations[photo].light = {Tile::Constant(light.x()), Tile::Constant(light.y()), Tile::Constant(light.z())};
  }
  if (const auto& near = lighting_.near) {
    Tile3 surface_m;
    for (int lane = 0; lane < kTilePixels; ++lane) {
      const std::size_t row = first_row + pixel_of(lane) / shape_.width;
      const Vector3 ray = near->point_from_pixel *
                          Vector3(static_cast<double>(pixel_of(lane) % shape_.width), static_cast<double>(row), 1);
      const Eigen::Vector3f point_m =
          (ray * std::abs(near->surface.offset()) / std::max(std::abs(near->surface.normal().dot(ray)), 1e-3))
              .cast<float>();
      std::tie(surface_m.x[lane], surface_m.y[lane], surface_m.z[lane]) =
          std::tuple(point_m.x(), point_m.y(), point_m.z());
    }
    aim_near_lamps(*near, surface_m, observations);
  }

  const Tile3 scaled_normal = fit_robustly(observations);
  for (int lane = 0; lane < count; ++lane) {
    Vector3 normal(scaled_normal.x[lane], scaled_normal.y[lane], std::max(scaled_normal.z[lane], 0.0f));
    normal = normal.allFinite() && normal.norm() > 1e-9 ? normal.normalized() : Vector3::UnitZ();
    const Eigen::Array<std::uint16_t, 3, 1> levels = ((normal.array() + 1) * 32767.5).round().cast<std::uint16_t>();
    std::memcpy(normal_map.pixel(0, first_row) + (first_pixel + lane) * sizeof levels, levels.data(), sizeof levels);
  }
}

Vector3 normal_at(const Image& normal_map, int x, int y) {
  Eigen::Array<std::uint16_t, 3, 1> levels;
  std::memcpy(levels.data(), normal_map.pixel(x, y), sizeof levels);
  return (levels.cast<double>() / 32767.5 - 1).matrix().normalized();
}

}  // namespace vestige::rti
