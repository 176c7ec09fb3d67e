#include "host/io/cloud/point_fields.h"

#include <algorithm>
#include <bit>

#include "host/base/text.h"
#include "kernels/runtime/parallel.h"

namespace vestige::io {
namespace {

static_assert(std::endian::native == std::endian::little);

int place_of(const std::vector<Field>& fields, std::string_view meaning) {
  auto found = std::ranges::find(fields, meaning, &Field::name);
  if (found == fields.end())
    found = std::ranges::find(fields, meaning, [](const Field& field) { return meaning_of(field.name); });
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

FieldType ScalarType::field_type() const {
  if (kind == Kind::real) return bytes == 4 ? FieldType::float32 : FieldType::float64;
  return static_cast<FieldType>(2 * std::countr_zero(bytes) + (kind == Kind::signed_integer ? 1 : 0));
}

std::string_view meaning_of(std::string_view name) {
  const std::string lower = lower_case(name);
  std::string_view field_name = lower;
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

double integer_bits_of(std::string_view text) {
  const bool is_negative = text.starts_with('-');
  const std::uint64_t size = parse_count(text.substr(is_negative ? 1 : 0)).value_or(0);
  return std::bit_cast<double>(is_negative ? 0 - size : size);
}

int take_deep_colors(CloudFile& scan, std::array<PointField, 3> channels, bool uses_16_bits, Detail detail) {
  const std::size_t count = channels[0].size();
  const auto level = [&](std::size_t channel, std::size_t i) {
    std::uint16_t value = 0;
    std::memcpy(&value, &channels[channel].bytes[2 * i], 2);
    return value;
  };
  // Writers make 16 bits of 8 by a factor of 256 or of 257, or leave them as they are.
  unsigned all = 0;
  unsigned unlike_bytes = 0;
  for (std::size_t channel = 0; channel < 3; ++channel) {
    for (std::size_t i = 0; i < count; ++i) {
      all |= level(channel, i);
      unlike_bytes |= (level(channel, i) ^ level(channel, i) >> 8) & 255;
    }
  }
  const int gain = all < 256 && !uses_16_bits ? 1 : (all % 256 == 0 ? 256 : 257);
  scan.cloud.colors.resize(count);
  kernels::parallel_chunks(count, 1 << 16, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      for (std::size_t channel = 0; channel < 3; ++channel)
        scan.cloud.colors[i][channel] = static_cast<std::uint8_t>(level(channel, i) >> (gain == 1 ? 0 : 8));
    }
  });
  for (std::size_t channel = 0; channel < 3 && gain == 257 && unlike_bytes != 0 && detail == Detail::everything;
       ++channel) {
    if (find_field(scan.fields, kDeepColors.at(channel)) == nullptr)
      scan.fields.emplace_back(std::move(channels.at(channel))).name = kDeepColors.at(channel);
  }
  return gain;
}

PointCollector::PointCollector(const Path& file, const std::vector<Field>& fields, Detail detail)
    : position_{place_of(fields, "x"), place_of(fields, "y"), place_of(fields, "z")},
      color_{place_of(fields, "red"), place_of(fields, "green"), place_of(fields, "blue")},
      intensity_(place_of(fields, "intensity")),
      packed_color_(place_of(fields, "rgb")),
      detail_(detail) {
  if (std::ranges::min(position_) < 0) fail(file, "has no fields named x, y and z");
  if (std::ranges::min(color_) < 0) {
    color_.fill(-1);
  } else {
    has_byte_colors_ = fields[color_[0]].type.bytes == 1;
    has_fractional_colors_ = fields[color_[0]].type.kind == ScalarType::Kind::real;
  }
  for (int i = 0; i < std::ssize(fields); ++i) {
    if (is_in_cloud(i) || fields[i].name.empty() || fields[i].name == "_" || detail == Detail::geometry) continue;
    if (!fields[i].is_readable || sources_.size() == kMostFields) {
      result_.unread_fields.push_back(fields[i].name);
      continue;
    }
    std::string name = printable(fields[i].name);
    while (std::ranges::count(result_.fields, name, &PointField::name) > 0) name += '_';
    result_.fields.push_back({name, fields[i].type.field_type()});
    sources_.push_back(i);
  }
}

bool PointCollector::is_in_cloud(std::size_t field) const {
  const int i = static_cast<int>(field);
  return std::ranges::count(position_, i) + std::ranges::count(color_, i) > 0 || i == intensity_ || i == packed_color_;
}

bool PointCollector::takes_bits(std::size_t field) const {
  const auto source = std::ranges::find(sources_, field);
  return source != sources_.end() && is_64_bit_integer(result_.fields[source - sources_.begin()].type);
}

void PointCollector::reserve(std::size_t points) {
  result_.cloud.points_m.reserve(points);
  if (intensity_ >= 0) result_.cloud.intensity.reserve(points);
  if (color_[0] >= 0 || packed_color_ >= 0) result_.cloud.colors.reserve(points);
  if (color_[0] >= 0 && !has_byte_colors_) unscaled_colors_.reserve(points);
  // A header may promise more fields than the file's size bears out.
  constexpr std::size_t kMostReservedFields = 16;
  for (std::size_t i = 0; i < std::min(sources_.size(), kMostReservedFields); ++i)
    result_.fields[i].bytes.reserve(points * size_of(result_.fields[i].type));
}

void PointCollector::add(const std::vector<double>& values) {
  if (is_missed_return({values[position_[0]], values[position_[1]], values[position_[2]]})) {
    ++result_.dropped;
    return;
  }
  keep(values);
}

void PointCollector::keep(const std::vector<double>& values) {
  Cloud& cloud = result_.cloud;
  cloud.points_m.emplace_back(values[position_[0]], values[position_[1]], values[position_[2]]);
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    PointField& field = result_.fields[i];
    if (is_64_bit_integer(field.type)) {
      const auto bits = std::bit_cast<std::array<std::uint8_t, 8>>(values[sources_[i]]);
      field.bytes.insert(field.bytes.end(), bits.begin(), bits.end());
    } else {
      field.push_back(values[sources_[i]]);
    }
  }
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
  if (highest >= 256 || uses_16_bits_) {
    std::array<PointField, 3> channels;
    for (std::size_t channel = 0; channel < 3; ++channel) {
      channels.at(channel).type = FieldType::uint16;
      channels.at(channel).bytes.reserve(2 * unscaled_colors_.size());
      for (const auto& color : unscaled_colors_) channels.at(channel).push_back(color.at(channel));
    }
    take_deep_colors(result_, std::move(channels), true, detail_);
    return std::move(result_);
  }
  const auto level = [&](double value) {
    return to_level(has_fractional_colors_ && highest < 1.01 ? 255 * value : value);
  };
  for (const auto& [red, green, blue] : unscaled_colors_)
    result_.cloud.colors.push_back({level(red), level(green), level(blue)});
  return std::move(result_);
}

}  // namespace vestige::io
