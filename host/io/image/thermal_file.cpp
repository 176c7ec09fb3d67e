#include <fmt/core.h>

#include <algorithm>

#include "host/io/image/flir.h"
#include "kernels/runtime/median.h"
#include "vestige/error.h"
#include "vestige/rig.h"
#include "vestige/voxel_map.h"

namespace vestige {
namespace {

void check_thermal_options(const ThermalOptions& options) {
  const auto is_within = [](const std::optional<double>& value, double low, double high) {
    return !value || (*value >= low && *value <= high);
  };
  if (!is_within(options.kelvin_per_count, 1e-6, 10))
    throw InputError("`kelvin_per_count` must be from 0.000001 to 10");
  if (!is_within(options.emissivity, 0.01, 1)) throw InputError("`emissivity` must be from 0.01 to 1");
  if (!is_within(options.distance_m, 0, 1e4)) throw InputError("`distance_m` must be from 0 to 10000");
  if (!is_within(options.reflected_c, -273, 5000)) throw InputError("`reflected_c` must be from -273 to 5000");
}

/// In kelvin, for now.
ThermalImage from_flir(io::FlirPicture flir, const ThermalOptions& options) {
  flir.emissivity = options.emissivity.value_or(flir.emissivity);
  flir.distance_m = options.distance_m.value_or(flir.distance_m);
  if (options.reflected_c) flir.reflected_k = *options.reflected_c + Appearance::kZeroCelsiusK;
  ThermalImage image{flir.image.width, flir.image.height, flir.kelvin()};
  if (options.kelvin_per_count)
    image.warnings.emplace_back("`kelvin_per_count` is not used: a FLIR JPEG has its own calibration");
  return image;
}

ThermalImage from_counts(const CountImage& counts, const ThermalOptions& options) {
  constexpr int kLargest14BitCount = 16383;  // Cameras with 0.04 K a count have 14 bits; those with 0.01 K have 16.
  const double step_k =
      options.kelvin_per_count.value_or(kernels::median(counts.counts) > kLargest14BitCount ? 0.01 : 0.04);
  ThermalImage image{counts.width, counts.height, std::vector<float>(counts.counts.size())};
  std::ranges::transform(counts.counts, image.temperatures_c.begin(),
                         [&](std::uint16_t count) { return count == 0 ? NAN : static_cast<float>(count * step_k); });
  if (!options.kelvin_per_count) {
    image.warnings.push_back(fmt::format(
        "a 16-bit picture does not say what a count is; {} K is assumed, and `kelvin_per_count` sets it", step_k));
  }
  if (options.emissivity || options.distance_m || options.reflected_c)
    image.warnings.emplace_back("`emissivity`, `distance_m` and `reflected_c` are used only with FLIR JPEGs");
  return image;
}

}  // namespace

ThermalImage read_thermal(const std::filesystem::path& file, const ThermalOptions& options) {
  check_thermal_options(options);
  const MappedFile contents(file);
  std::optional<io::FlirPicture> flir = io::read_flir(contents, file);
  if (!flir && contents.bytes().starts_with("\xff\xd8")) {
    fail(file,
         "has no radiometric data in FLIR's format, so it holds colours and no temperatures; use the camera's own "
         "file, since editors drop that data, or export a 16-bit TIFF");
  }
  ThermalImage image = flir ? from_flir(std::move(*flir), options)
                            : from_counts(io::counts_in(io::read_image(file), file, "a radiometric picture"), options);
  image.min_c = image.max_c = NAN;
  for (float& value : image.temperatures_c) {
    value = static_cast<float>(value - Appearance::kZeroCelsiusK);
    image.min_c = std::fmin(image.min_c, value);
    image.max_c = std::fmax(image.max_c, value);
  }
  if (std::isnan(image.min_c)) fail(file, "none of its counts is a temperature");
  for (const int y : {(image.height - 1) / 2, image.height / 2}) {
    for (const int x : {(image.width - 1) / 2, image.width / 2})
      image.center_c += image.temperatures_c[static_cast<std::size_t>(y) * image.width + x] / 4;
  }
  return image;
}

}  // namespace vestige
