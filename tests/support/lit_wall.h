#pragma once

#include <limits>

#include "tests/reference/shading.h"
#include "tests/support/random.h"

namespace vestige::test {

/// A bumpy, coloured wall 2 m from the camera, and its photos.
template <class Sample>
struct LitWall {
  static constexpr double kWhite = std::numeric_limits<Sample>::max();

  kernels::ShadingSetup setup;
  std::size_t pixels, first_pixel, stride;
  std::vector<Eigen::Vector3d> normals, albedo;
  std::vector<Sample> samples;

  LitWall(int photos, int width, int first_row, int rows, bool near, bool linear)
      : setup{.width = width, .bits = 8 * sizeof(Sample), .linear = linear},
        pixels(static_cast<std::size_t>(width) * rows),
        first_pixel(static_cast<std::size_t>(width) * first_row),
        stride(3 * pixels + 5),
        samples(photos * stride) {
    Random random(7);
    const float step = 0.6f / static_cast<float>(std::max(width, first_row + rows));
    setup.surface = {{-0.3f, 0.3f, -1}, {step, 0, 0}, {0, -step, 0}, {0.05f, 0, -0.5f}};
    for (int i = 0; i < photos; ++i) {
      const float z = 1 - 0.85f * (static_cast<float>(i) + 0.5f) / static_cast<float>(photos);
      const float distance_m = near ? 2 + random.uniform(0, 1) : 1;
      const float out = distance_m * std::sqrt(1 - z * z);
      const float azimuth = 2.4f * static_cast<float>(i);
      setup.lamps.push_back({out * std::cos(azimuth), out * std::sin(azimuth), distance_m * z - (near ? 2.0f : 0.0f)});
      if (near) setup.powers.push_back(distance_m * distance_m * random.uniform(0.6f, 1));
    }
    for (std::size_t i = 0; i < pixels; ++i) {
      normals.push_back(Eigen::Vector3d{random.normal(0.2f), random.normal(0.2f), 1}.normalized());
      albedo.push_back(
          Eigen::Vector3d{random.uniform(0.2f, 0.5f), random.uniform(0.2f, 0.5f), random.uniform(0.2f, 0.5f)});
      for (int photo = 0; photo < photos; ++photo) {
        const double lit = std::max(normals[i].dot(reference::light_at<double>(setup, photo, first_pixel + i)), 0.0);
        for (int c = 0; c < 3; ++c) {
          const double light = std::min(lit * albedo[i][c], 1.0);
          samples[photo * stride + 3 * i + c] = std::lround(kWhite * (linear ? light : reference::encode_srgb(light)));
        }
      }
    }
  }

  [[nodiscard]] kernels::PhotoBand band() const { return {samples.data(), 3 * pixels, stride}; }
  [[nodiscard]] auto values_of(std::size_t pixel) const {
    return [this, pixel](std::size_t photo, int channel) {
      return samples[photo * stride + 3 * pixel + channel] / kWhite;
    };
  }
};

}  // namespace vestige::test
