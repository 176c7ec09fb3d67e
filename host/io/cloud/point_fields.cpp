#include "host/io/cloud/point_fields.h"

#include <algorithm>
#include <bit>

namespace vestige::io {
namespace {

static_assert(std::endian::native == std::endian::little);

int find_field(const std::vector<Field>& fields, std::string_view meaning) {
  const auto found = std::ranges::find(fields, meaning, [](const Field& field) { return meaning_of(field.name); });
  return found == fields.end() ? -1 : static_cast<int>(found - fields.begin());
}

std::uint8_t to_level(double value) { return value > 0 ? static_cast<int>(2 * std::min(value, 255.0) + 1) / 2 : 0; }

}  // namespace

double ScalarType::read(const char* from) const {
  std::uint64_t bits = 0;
  std::memcpy(&bits, from, bytes);
  const std::size_t unused = 64 - 8 * bytes;
  if (big_endian) bits = __builtin_bswap64(bits) >> unused;
  if (kind == Kind::unsigned_integer) return static_cast<double>(bits);
  if (kind == Kind::signed_integer) return static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
  return bytes == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : std::bit_cast<double>(bits);
}

std::string_view meaning_of(std::string_view field_name) {
  static const std::map<std::string_view, std::string_view> kMeanings = {{"x", "x"},
                                                                         {"y", "y"},
                                                                         {"z", "z"},
                                                                         {"intensity", "intensity"},
                                                                         {"intensities", "intensity"},
                                                                         {"i", "intensity"},
                                                                         {"reflectance", "intensity"},
                                                                         {"reflectivity", "intensity"},
                                                                         {"remission", "intensity"},
                                                                         {"amplitude", "intensity"},
                                                                         {"red", "red"},
                                                                         {"r", "red"},
                                                                         {"green", "green"},
                                                                         {"g", "green"},
                                                                         {"blue", "blue"},
                                                                         {"b", "blue"},
                                                                         {"rgb", "rgb"},
                                                                         {"rgba", "rgb"}};
  for (const std::string_view prefix : {"scalar_", "diffuse_"}) {
    if (field_name.starts_with(prefix)) field_name.remove_prefix(prefix.size());
  }
  const auto found = kMeanings.find(field_name);
  return found == kMeanings.end() ? "" : found->second;
}

PointCollector::PointCollector(const Path& file, const std::vector<Field>& fields)
    : position_{find_field(fields, "x"), find_field(fields, "y"), find_field(fields, "z")},
      color_{find_field(fields, "red"), find_field(fields, "green"), find_field(fields, "blue")},
      intensity_(find_field(fields, "intensity")),
      packed_color_(find_field(fields, "rgb")) {
  if (std::ranges::min(position_) < 0) fail(file, "has no fields named x, y and z");
  if (std::ranges::min(color_) < 0) {
    color_.fill(-1);
  } else {
    has_byte_colors_ = fields[color_[0]].type.bytes == 1;
    has_fractional_colors_ = fields[color_[0]].type.kind == ScalarType::Kind::real;
  }
  for (int i = 0; i < std::ssize(fields); ++i) {
    const bool is_read =
        std::ranges::count(position_, i) + std::ranges::count(color_, i) > 0 || i == intensity_ || i == packed_color_;
    if (!is_read && !fields[i].name.empty() && fields[i].name != "_") result_.unread_fields.push_back(fields[i].name);
  }
}

void PointCollector::reserve(std::size_t points) {
  result_.cloud.points_m.reserve(points);
  if (intensity_ >= 0) result_.cloud.intensity.reserve(points);
  if (color_[0] >= 0 || packed_color_ >= 0) result_.cloud.colors.reserve(points);
  if (color_[0] >= 0 && !has_byte_colors_) unscaled_colors_.reserve(points);
}

void PointCollector::add(const std::vector<double>& values) {
  constexpr double kFarthestM = 1e9;  // Some writers mark a missed return with the largest float.
  constexpr double kNearestM = 1e-9;  // A scale and an offset round, so 0 may come out as nearly 0.
  const Vector3 point_m(values[position_[0]], values[position_[1]], values[position_[2]]);
  if (!(point_m.array().abs() < kFarthestM).all() || (point_m.array().abs() < kNearestM).all()) {
    ++result_.dropped;
    return;
  }
  keep(values);
}

void PointCollector::keep(const std::vector<double>& values) {
  Cloud& cloud = result_.cloud;
  cloud.points_m.emplace_back(values[position_[0]], values[position_[1]], values[position_[2]]);
  if (intensity_ >= 0) cloud.intensity.push_back(static_cast<float>(values[intensity_]));
  if (has_byte_colors_) {
    cloud.colors.push_back({to_level(values[color_[0]]), to_level(values[color_[1]]), to_level(values[color_[2]])});
  } else if (color_[0] >= 0) {
    const auto value = [&](int channel) { return static_cast<float>(values[color_[channel]]); };
    unscaled_colors_.push_back({value(0), value(1), value(2)});
  } else if (packed_color_ >= 0) {
    const long long bits = std::llround(values[packed_color_]);
    const auto level = [&](int shift) { return static_cast<std::uint8_t>(bits >> shift); };
    cloud.colors.push_back({level(16), level(8), level(0)});
  }
}

CloudFile PointCollector::finish() && {
  float highest = 0;
  for (const auto& color : unscaled_colors_) {
    for (const float value : color) {
      highest = std::max(highest, value);
      has_fractional_colors_ = has_fractional_colors_ || (value > 0 && value < 1);
    }
  }
  // Writers make 16 bits of 8 by a factor of 256 or of 257; the high byte undoes both.
  const auto level = [&](double value) {
    if (highest >= 256) return to_level(std::floor(value / 256));
    return to_level(has_fractional_colors_ && highest < 1.01 ? 255 * value : value);
  };
  for (const auto& [red, green, blue] : unscaled_colors_)
    result_.cloud.colors.push_back({level(red), level(green), level(blue)});
  return std::move(result_);
}

}  // namespace vestige::io
