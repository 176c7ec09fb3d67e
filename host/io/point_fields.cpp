#include "host/io/point_fields.h"

#include <algorithm>
#include <bit>
#include <cstring>

namespace vestige::io {
namespace {

static_assert(std::endian::native == std::endian::little);

int find_field(const std::vector<Field>& fields, std::initializer_list<std::string_view> names) {
  const auto found = std::ranges::find_first_of(fields, names, {}, &Field::name);
  return found == fields.end() ? -1 : static_cast<int>(found - fields.begin());
}

std::uint8_t to_level(double value) { return value > 0 ? std::lround(std::min(value, 255.0)) : 0; }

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

PointCollector::PointCollector(const Path& file, const std::vector<Field>& fields)
    : file_(file),
      position_{find_field(fields, {"x"}), find_field(fields, {"y"}), find_field(fields, {"z"})},
      color_{find_field(fields, {"red", "r"}), find_field(fields, {"green", "g"}), find_field(fields, {"blue", "b"})},
      intensity_(find_field(fields, {"intensity", "scalar_intensity", "reflectance"})),
      packed_color_(find_field(fields, {"rgb", "rgba"})) {
  if (std::ranges::min(position_) < 0) fail(file, "has no fields named x, y and z");
  if (std::ranges::min(color_) < 0) {
    color_[0] = -1;
  } else if (const ScalarType type = fields[color_[0]].type; type.kind == ScalarType::Kind::real) {
    color_scale_ = 255;
  } else if (type.bytes == 2) {
    color_scale_ = 1.0 / 257;
  }
}

void PointCollector::add(const std::vector<double>& values) {
  constexpr double kFarthestM = 1e9;  // Some writers mark a missed return with the largest float.
  const Vector3 point_m(values[position_[0]], values[position_[1]], values[position_[2]]);
  if (!(point_m.array().abs() < kFarthestM).all() || point_m.isZero(0)) {
    ++result_.dropped;
    return;
  }
  Cloud& cloud = result_.cloud;
  cloud.points_m.push_back(point_m);
  if (intensity_ >= 0) cloud.intensity.push_back(static_cast<float>(values[intensity_]));
  if (color_[0] >= 0) {
    const auto level = [&](int channel) { return to_level(values[color_[channel]] * color_scale_); };
    cloud.colors.push_back({level(0), level(1), level(2)});
  } else if (packed_color_ >= 0) {
    const long long bits = std::llround(values[packed_color_]);
    const auto level = [&](int shift) { return static_cast<std::uint8_t>(bits >> shift); };
    cloud.colors.push_back({level(16), level(8), level(0)});
  }
}

CloudFile PointCollector::finish() && {
  if (result_.cloud.points_m.empty()) fail(file_, "holds no valid point");
  return std::move(result_);
}

}  // namespace vestige::io
