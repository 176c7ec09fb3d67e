#include "host/io/cloud/field_values.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/text.h"

namespace vestige {

std::size_t PointField::size() const { return bytes.size() / io::size_of(type); }

double PointField::value(std::size_t point) const {
  return io::load_number(type, &bytes[point * io::size_of(type)]) * scale + offset;
}

void PointField::push_back(double value) {
  const std::size_t at = bytes.size();
  bytes.resize(at + io::size_of(type));
  io::store_number(type, (value - offset) / scale, &bytes[at]);
}

namespace io {

double load_number(FieldType type, const void* from) {
  return with_type(type, [from](auto number) {
    std::memcpy(&number, from, sizeof number);
    return static_cast<double>(number);
  });
}

void store_number(FieldType type, double value, void* to) {
  with_type(type, [&]<class T>(T number) {
    using Limits = std::numeric_limits<T>;
    if constexpr (Limits::is_integer) {
      if (value >= static_cast<double>(Limits::max())) {
        number = Limits::max();
      } else if (!std::isnan(value)) {
        number = static_cast<T>(std::nearbyint(std::max(value, static_cast<double>(Limits::min()))));
      }
    } else {
      number = static_cast<T>(value);
    }
    std::memcpy(to, &number, sizeof number);
  });
}

FieldType whole_type_for(double lowest, double highest) {
  using enum FieldType;
  for (const FieldType type : {uint8, int8, uint16, int16, uint32, int32}) {
    const auto holds_it = [&]<class T>(T /*zero*/) {
      return lowest >= static_cast<double>(std::numeric_limits<T>::lowest()) &&
             highest <= static_cast<double>(std::numeric_limits<T>::max());
    };
    if (with_type(type, holds_it)) return type;
  }
  return float64;
}

void FieldRange::extend(const FieldRange& other) {
  *this = {std::min(lowest, other.lowest), std::max(highest, other.highest), is_whole && other.is_whole};
}

FieldRange range_of(const PointField& field) {
  FieldRange range = with_type(field.type, [&]<class T>(T number) {
    T lowest = std::numeric_limits<T>::max();
    T highest = std::numeric_limits<T>::lowest();
    bool is_whole = true;
    for (std::size_t at = 0; at + sizeof number <= field.bytes.size(); at += sizeof number) {
      std::memcpy(&number, &field.bytes[at], sizeof number);
      if constexpr (std::is_floating_point_v<T>) {
        is_whole = is_whole && std::isfinite(number) && number == std::floor(number);
        if (!std::isfinite(number)) continue;
      }
      lowest = std::min(lowest, number);
      highest = std::max(highest, number);
    }
    return lowest > highest ? FieldRange{.is_whole = is_whole}
                            : FieldRange{static_cast<double>(lowest), static_cast<double>(highest), is_whole};
  });
  if (!is_scaled(field) || range.lowest > range.highest) return range;
  const double ends[2] = {range.lowest * field.scale + field.offset, range.highest * field.scale + field.offset};
  return {std::min(ends[0], ends[1]), std::max(ends[0], ends[1]),
          range.is_whole && field.scale == std::floor(field.scale) && field.offset == std::floor(field.offset)};
}

PointField narrowed(PointField field) {
  const FieldRange range = range_of(field);
  // Normals stop being whole when they turn.
  if (!range.is_whole || field.type != FieldType::float64 ||
      std::ranges::count(kNormals, standard_name(field.name)) > 0)
    return field;
  PointField narrow{field.name, whole_type_for(range.lowest, range.highest)};
  narrow.bytes.reserve(field.size() * size_of(narrow.type));
  for (std::size_t i = 0; i < field.size(); ++i) narrow.push_back(field.value(i));
  return narrow;
}

std::string_view standard_name(std::string_view name) {
  static constexpr std::pair<std::string_view, std::string_view> kSpellings[] = {
      {"classification", "classification class"},
      {"return_number", "returnnumber"},
      {"number_of_returns", "numberofreturns returncount"},
      {"scan_direction_flag", "scandirectionflag"},
      {"edge_of_flight_line", "edgeofflightline"},
      {"synthetic", "synthetic"},
      {"key_point", "keypoint"},
      {"withheld", "withheld"},
      {"overlap", "overlap"},
      {"scanner_channel", "scannerchannel scanchannel"},
      {"scan_angle", "scanangle scananglerank"},
      {"user_data", "userdata"},
      {"point_source_id", "pointsourceid"},
      {"gps_time", "gpstime timestamp"},
      {"nir", "nir infrared"},
      {"row_index", "rowindex"},
      {"column_index", "columnindex"},
      {"nx", "nx normalx"},
      {"ny", "ny normaly"},
      {"nz", "nz normalz"}};
  std::string key = lower_case(name.substr(name.find(':') + 1));  // After an E57 extension's prefix.
  if (key.starts_with("scalar_")) key.erase(0, 7);
  std::erase_if(key, [](char c) { return c == '_' || c == ' '; });
  for (const auto& [standard, spellings] : kSpellings) {
    if (is_one_of(key, spellings)) return standard;
  }
  return "";
}

const PointField* find_field(std::span<const PointField> fields, std::string_view name) {
  auto found = std::ranges::find(fields, name, &PointField::name);
  if (const std::string_view standard = standard_name(name); found == fields.end() && !standard.empty())
    found = std::ranges::find(fields, standard, [](const PointField& field) { return standard_name(field.name); });
  return found == fields.end() ? nullptr : &*found;
}

std::string array_name(const PointField& first) { return first.name.substr(0, first.name.rfind('[')); }

std::size_t array_length(std::span<const PointField> fields, std::size_t first) {
  std::size_t length = 0;
  while (first + length < fields.size() && fields[first + length].type == fields[first].type &&
         fields[first + length].name == fmt::format("{}[{}]", array_name(fields[first]), length))
    ++length;
  return std::max<std::size_t>(length, 1);
}

void rotate_normals(std::vector<PointField>& fields, const Eigen::Matrix3d& rotation) {
  std::array<PointField*, 3> normals{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const PointField* found = find_field(fields, kNormals.at(axis));
    if (found == nullptr) return;
    normals.at(axis) = &fields[found - fields.data()];
  }
  for (std::size_t i = 0; i < normals[0]->size(); ++i) {
    const Vector3 normal = rotation * Vector3(normals[0]->value(i), normals[1]->value(i), normals[2]->value(i));
    for (int axis = 0; axis < 3; ++axis) {
      PointField& field = *normals.at(axis);
      store_number(field.type, (normal[axis] - field.offset) / field.scale, &field.bytes[i * size_of(field.type)]);
    }
  }
}

}  // namespace io
}  // namespace vestige
