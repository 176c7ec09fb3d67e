// Sensors' images as the stages take them, and back.
#pragma once

#include "host/base/count_image.h"
#include "vestige/sensors.h"
#include "vestige/slam.h"

namespace vestige::sense {

std::size_t pixel_bytes(PixelFormat format);

/// Grey of 16 bits, or floats: what depth and thermal cameras give.
inline bool holds_measurements(PixelFormat format) {
  return format == PixelFormat::grey16 || format == PixelFormat::float32;
}

template <class Sample>
SensorImage sensor_image(int width, int height, PixelFormat format, const std::vector<Sample>& samples) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(samples.data());
  return {width, height, format, {bytes, bytes + samples.size() * sizeof(Sample)}};
}
SensorImage sensor_image(Image image);
inline SensorImage sensor_image(GreyImage image) {
  return {image.width, image.height, PixelFormat::grey8, std::move(image.levels)};
}

template <class Sample>
std::vector<Sample> samples_of(const SensorImage& image) {
  const auto* samples = reinterpret_cast<const Sample*>(image.bytes.data());
  const std::size_t count = image.bytes.size() / sizeof(Sample);
  return {samples, samples + count};
}

/// Floats are stretched over 16 bits.
Image rgb_of(SensorImage image);
GreyImage grey_of(SensorImage image);

/// Floats are metres, and counts are `unit_m` each. Floats are given a `unit_m` that holds them. Throws InputError for
/// any other format.
CountImage depth_counts_of(const SensorImage& image, double& unit_m);

}  // namespace vestige::sense
