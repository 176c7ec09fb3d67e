#include "host/io/image/thermal_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/text.h"
#include "host/base/units.h"
#include "host/io/image/jpeg_ls.h"
#include "kernels/runtime/median.h"
#include "vestige/error.h"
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

ThermalImage in_celsius(ThermalImage in_kelvin) {
  for (float& value : in_kelvin.temperatures_c) value = static_cast<float>(value - Appearance::kZeroCelsiusK);
  return in_kelvin;
}

/// In kelvin, and so is the next.
ThermalImage from_flir(io::FlirPicture flir, const ThermalOptions& options) {
  flir.emissivity = options.emissivity.value_or(flir.emissivity);
  flir.distance_m = options.distance_m.value_or(flir.distance_m);
  if (options.reflected_c) flir.reflected_k = *options.reflected_c + Appearance::kZeroCelsiusK;
  ThermalImage image{flir.image.width, flir.image.height, flir.kelvin()};
  if (options.kelvin_per_count)
    image.warnings.emplace_back("`kelvin_per_count` is not used: FLIR's files have their own calibration");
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
  return image;
}

std::optional<TemperatureUnit> unit_in(const std::string& description) {
  std::optional<TemperatureUnit> unit;
  for (const std::string& word : words_of(description)) {
    if (is_one_of(word, "celsius degc °c")) unit = TemperatureUnit::celsius;
    if (is_one_of(word, "kelvin")) unit = TemperatureUnit::kelvin;
    if (is_one_of(word, "fahrenheit degf °f")) unit = TemperatureUnit::fahrenheit;
  }
  return unit;
}

ThermalImage from_numbers(io::NumberImage numbers, const ThermalOptions& options) {
  using enum io::NumberImage::Stored;
  if (numbers.stored == counts) {
    CountImage image{numbers.width, numbers.height};
    for (const float value : numbers.values)
      image.counts.push_back(std::isnan(value) ? 0 : static_cast<std::uint16_t>(value));
    return in_celsius(from_counts(image, options));
  }
  constexpr float kColdestKelvinScene = 200;  // As Celsius, that would be a fire.
  constexpr double kDjiStep = 0.1;
  const double step = options.kelvin_per_count.value_or(numbers.stored == reals ? 1 : kDjiStep);
  std::vector<float> finite;
  std::ranges::copy_if(numbers.values, std::back_inserter(finite), [](float value) { return std::isfinite(value); });
  const std::optional<TemperatureUnit> stated =
      options.temperature_unit ? options.temperature_unit : unit_in(numbers.description);
  const bool seems_kelvin = !finite.empty() && step * kernels::median(std::move(finite)) > kColdestKelvinScene;
  const TemperatureUnit unit = stated.value_or(seems_kelvin ? TemperatureUnit::kelvin : TemperatureUnit::celsius);
  ThermalImage image{numbers.width, numbers.height, std::move(numbers.values)};
  for (float& value : image.temperatures_c) {
    const double celsius = unit == TemperatureUnit::fahrenheit
                               ? (step * value - 32) / 1.8
                               : step * value - (unit == TemperatureUnit::kelvin ? Appearance::kZeroCelsiusK : 0);
    value = celsius > -Appearance::kZeroCelsiusK + 0.01 && celsius < 1e5 ? static_cast<float>(celsius) : NAN;
  }
  if (!stated)
    image.warnings.push_back(
        fmt::format("the image does not name its unit; {} is assumed, and `temperature_unit` sets it",
                    seems_kelvin ? "kelvin" : "Celsius"));
  if (numbers.stored != reals && !options.kelvin_per_count)
    image.warnings.push_back(
        fmt::format("its whole numbers are taken for steps of {} degrees; `kelvin_per_count` sets that", step));
  return image;
}

[[noreturn]] void refuse_jpeg(const MappedFile& contents, const Path& file) {
  if (io::is_dji_radiometric(contents, file)) {
    fail(file,
         "is a DJI radiometric JPEG. It holds temperatures, but as counts whose conversion DJI has not published; turn "
         "it "
         "into a 32-bit float TIFF in Celsius with a program built on DJI's Thermal SDK, such as its dji_irp with the "
         "action measure, and give that");
  }
  fail(file,
       "has no radiometric data in FLIR's format. If an editor has saved it, use the camera's own file; if it is "
       "another maker's radiometric JPEG, export a TIFF of its temperatures with that maker's software");
}

}  // namespace

namespace io {

ThermalFile::ThermalFile(Path file, const ThermalOptions& options)
    : file_(std::move(file)), options_(options), contents_(file_), tiff_(file_, contents_) {
  check_thermal_options(options);
  if (FlirSequence::starts(contents_.bytes())) sequence_.emplace(contents_, file_);
  if (!sequence_ && is_one_of(extension_of(file_), ".seq .csq .fff .ats .sfmov .is2 .bmt .irb .ravi"))
    fail(file_,
         "is a thermal camera's file of a kind that is not read; export TIFFs of its temperatures with the maker's "
         "software");
}

std::size_t ThermalFile::size() const { return sequence_ ? sequence_->size() : std::max<std::size_t>(tiff_.size(), 1); }

ThermalImage ThermalFile::temperatures_of(std::size_t index) const {
  std::optional<FlirPicture> flir = sequence_ ? sequence_->frame(index) : read_flir(contents_, file_);
  if (flir) return in_celsius(from_flir(std::move(*flir), options_));
  const bool is_lossless = is_jpeg_ls(contents_.bytes());
  if (contents_.bytes().starts_with("\xff\xd8") && !is_lossless) refuse_jpeg(contents_, file_);
  ThermalImage image;
  if (tiff_.size() > 0) {
    image = from_numbers(tiff_.page(index), options_);
  } else {
    image = in_celsius(from_counts(is_lossless ? read_jpeg_ls(contents_.bytes(), file_)
                                               : counts_in(read_image(file_), file_, "a radiometric picture"),
                                   options_));
  }
  if (options_.emissivity || options_.distance_m || options_.reflected_c)
    image.warnings.emplace_back("`emissivity`, `distance_m` and `reflected_c` are used only with FLIR's files");
  return image;
}

ThermalImage ThermalFile::frame(std::size_t index) const {
  if (index >= size()) fail(file_, fmt::format("has {} frames, and `frame` counts them from 0", size()));
  ThermalImage image = temperatures_of(index);
  image.frames = size();
  if (sequence_ && sequence_->is_cut_off())
    image.warnings.push_back(fmt::format("{} is damaged or cut off after {} whole frames", file_.string(), size()));
  image.min_c = image.max_c = NAN;
  for (const float value : image.temperatures_c) {
    image.min_c = std::fmin(image.min_c, value);
    image.max_c = std::fmax(image.max_c, value);
  }
  if (std::isnan(image.min_c)) fail(file_, "none of its counts is a temperature");
  for (const int y : {(image.height - 1) / 2, image.height / 2}) {
    for (const int x : {(image.width - 1) / 2, image.width / 2})
      image.center_c += image.temperatures_c[static_cast<std::size_t>(y) * image.width + x] / 4;
  }
  return image;
}

ThermalImage thermal_of_counts(const CountImage& counts, const ThermalOptions& options) {
  check_thermal_options(options);
  return in_celsius(from_counts(counts, options));
}

ThermalImage thermal_of_numbers(NumberImage numbers, const ThermalOptions& options) {
  check_thermal_options(options);
  return from_numbers(std::move(numbers), options);
}

void write_temperature_tiff(const Path& file, const ThermalImage& image) {
  write_number_tiff(file, {image.width, image.height, NumberImage::Stored::reals, image.temperatures_c,
                           "Temperatures in degrees Celsius"});
}

std::optional<CountImage> radiometric_levels(const Path& file) {
  const MappedFile contents(file);
  if (std::optional<FlirPicture> flir = read_flir(contents, file)) return std::move(flir->image);
  if (NumberTiff(file, contents).size() == 0) return std::nullopt;
  const ThermalImage image = ThermalFile(file, {}).frame(0);
  CountImage levels{image.width, image.height};
  for (const float value : image.temperatures_c)
    levels.counts.push_back(value > image.min_c ? static_cast<std::uint16_t>(UINT16_MAX * (value - image.min_c) /
                                                                             (image.max_c - image.min_c))
                                                : 0);
  return levels;
}

}  // namespace io

ThermalImage read_thermal(const std::filesystem::path& file, const ThermalOptions& options) {
  ThermalImage image = io::ThermalFile(file, options).frame(options.frame.value_or(0));
  if (image.frames > 1 && !options.frame)
    image.warnings.push_back(fmt::format("{} has {} frames, of which this is the first; `frame` chooses another",
                                         file.string(), image.frames));
  return image;
}

}  // namespace vestige
