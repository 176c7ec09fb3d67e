#include "host/sense/pixels.h"

#include <fmt/core.h>

#include "vestige/error.h"

namespace vestige::sense {
namespace {

std::pair<float, float> finite_range(const std::vector<float>& values) {
  std::pair<float, float> range(INFINITY, -INFINITY);
  for (const float value : values) {
    if (std::isfinite(value)) range = {std::min(range.first, value), std::max(range.second, value)};
  }
  return range;
}

/// What is not finite, or lies past the counts, becomes 0.
CountImage counts_of(const SensorImage& image, const std::vector<float>& values, double zero, double unit) {
  CountImage counts{image.width, image.height, std::vector<std::uint16_t>(values.size())};
  std::ranges::transform(values, counts.counts.begin(), [&](float value) {
    const double count = (value - zero) / unit + 0.5;
    return static_cast<std::uint16_t>(count >= 0 && count < 65536 ? count : 0);
  });
  return counts;
}

}  // namespace

std::size_t pixel_bytes(PixelFormat format) { return std::array{1, 2, 3, 6, 4}.at(static_cast<std::size_t>(format)); }

SensorImage sensor_image(Image image) {
  return {image.shape.width, image.shape.height, image.shape.bits == 8 ? PixelFormat::rgb8 : PixelFormat::rgb16,
          std::move(image.bytes)};
}

Image rgb_of(SensorImage image) {
  if (image.format == PixelFormat::grey16)
    return image_of({image.width, image.height, samples_of<std::uint16_t>(image)});
  if (image.format == PixelFormat::float32) {
    const std::vector<float> values = samples_of<float>(image);
    const auto [low, high] = finite_range(values);
    return image_of(counts_of(image, values, low, std::max(1.0 * high - low, 1e-9) / 65535));
  }
  Image rgb;
  rgb.shape = {image.width, image.height, image.format == PixelFormat::rgb16 ? 16 : 8};
  if (image.format != PixelFormat::grey8) {
    rgb.bytes = std::move(image.bytes);
    return rgb;
  }
  rgb.bytes.resize(rgb.shape.bytes());
  for (std::size_t i = 0; i < image.bytes.size(); ++i) std::fill_n(&rgb.bytes[3 * i], 3, image.bytes[i]);
  return rgb;
}

GreyImage grey_of(SensorImage image) {
  if (image.format == PixelFormat::grey8) return {image.width, image.height, std::move(image.bytes)};
  return to_grey(rgb_of(std::move(image)));
}

CountImage depth_counts_of(const SensorImage& image, double& unit_m) {
  constexpr double kFineUnitM = 0.0002, kCoarseUnitM = 0.001;
  if (image.format == PixelFormat::grey16) return {image.width, image.height, samples_of<std::uint16_t>(image)};
  if (image.format != PixelFormat::float32)
    throw InputError(fmt::format("is {}, and a depth picture must be 16-bit grey; export the camera's raw values",
                                 image.format == PixelFormat::rgb16 ? "in colour" : "an 8-bit picture"));
  const std::vector<float> depths_m = samples_of<float>(image);
  unit_m = finite_range(depths_m).second < 65534 * kFineUnitM ? kFineUnitM : kCoarseUnitM;
  return counts_of(image, depths_m, 0, unit_m);
}

}  // namespace vestige::sense
