#include <fmt/core.h>

#include "host/base/text.h"
#include "host/io/bag/ros_messages.h"
#include "host/io/cloud/point_fields.h"
#include "host/sense/sweeps.h"

namespace vestige::io {
namespace {

// By PointField's numbers, from 1. The last two are PCL's.
constexpr std::array kRosFieldTypes = {FieldType::int8,  FieldType::uint8,  FieldType::int16,   FieldType::uint16,
                                       FieldType::int32, FieldType::uint32, FieldType::float32, FieldType::float64,
                                       FieldType::int64, FieldType::uint64};

ScalarType scalar_type_of(FieldType type) {
  using enum ScalarType::Kind;
  return {is_real(type) ? real : (is_signed(type) ? signed_integer : unsigned_integer), size_of(type)};
}

struct CloudColumns {
  std::vector<Field> fields;
  std::vector<std::size_t> offsets;
  std::size_t end = 0;
};

CloudColumns read_columns(WireReader& wire) {
  CloudColumns columns;
  for (std::size_t left = wire.count_of_structs(13); left > 0; --left) {
    Field field{std::string(wire.text())};
    const std::size_t offset = wire.number<std::uint32_t>(), type = wire.number<std::uint8_t>();
    const bool is_single = wire.number<std::uint32_t>() <= 1;
    if (type < 1 || type > kRosFieldTypes.size() || !is_single || columns.fields.size() == kMostFields) continue;
    field.type = scalar_type_of(kRosFieldTypes.at(type - 1));
    // A packed colour is declared as a float.
    if (meaning_of(field.name) == "rgb" && field.type.bytes == 4) field.type = scalar_type_of(FieldType::uint32);
    columns.end = std::max(columns.end, offset + field.type.bytes);
    columns.fields.push_back(std::move(field));
    columns.offsets.push_back(offset);
  }
  return columns;
}

}  // namespace

Sweep read_point_cloud(WireReader& wire, double stamp_s) {
  const std::size_t height = wire.number<std::uint32_t>(), width = wire.number<std::uint32_t>();
  CloudColumns columns = read_columns(wire);
  const bool is_big_endian = wire.number<std::uint8_t>() != 0;
  const std::size_t point_step = wire.number<std::uint32_t>();
  // Some drivers leave it 0.
  const std::size_t row_step = std::max<std::size_t>(wire.number<std::uint32_t>(), width * point_step);
  const std::string_view data = wire.bytes();
  if (width == 0 || height == 0) return {};
  if (point_step < std::max<std::size_t>(columns.end, 1) || width * point_step > data.size() ||
      (height - 1) > (data.size() - width * point_step) / row_step)
    throw InputError(fmt::format("its {} bytes are not {} x {} points of {} bytes with its fields", data.size(), width,
                                 height, point_step));
  for (Field& field : columns.fields) field.type.big_endian = is_big_endian;
  PointCollector collector("its cloud", columns.fields, Detail::everything);
  collector.reserve(width * height);
  std::vector<double> values(columns.fields.size());
  std::vector<char> takes_bits(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) takes_bits[i] = static_cast<char>(collector.takes_bits(i));
  for (std::size_t row = 0; row < height; ++row) {
    for (std::size_t column = 0; column < width; ++column) {
      const char* point = &data[row * row_step + column * point_step];
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = (takes_bits[i] != 0 ? ScalarType{ScalarType::Kind::real, 8, is_big_endian} : columns.fields[i].type)
                        .read(point + columns.offsets[i]);
      collector.add(values);
    }
  }
  CloudFile file = std::move(collector).finish();
  std::vector<float> offsets_s = sense::offsets_of(file.fields, stamp_s);
  return {std::move(file.cloud), std::move(offsets_s), std::move(file.fields)};
}

/// Positions are floats, as viewers want them, unless that would lose a tenth of a millimetre.
void write_point_cloud(WireWriter& wire, const Sweep& sweep) {
  constexpr double kFarthestFloatM = 1000;
  const Cloud& cloud = sweep.cloud;
  const bool is_far =
      std::ranges::any_of(cloud.points_m, [](const Vector3& point_m) { return point_m.norm() > kFarthestFloatM; });
  struct Column {
    std::string name;
    FieldType declared, stored;
    std::function<double(std::size_t)> value;
  };
  std::vector<Column> columns;
  columns.reserve(3);
  const FieldType real = FieldType::float32, position = is_far ? FieldType::float64 : real;
  for (int axis = 0; axis < 3; ++axis)
    columns.push_back(
        {{"xyz"[axis]}, position, position, [&, axis](std::size_t i) { return cloud.points_m[i][axis]; }});
  if (!cloud.intensity.empty())
    columns.push_back({"intensity", real, real, [&](std::size_t i) { return cloud.intensity[i]; }});
  if (!cloud.colors.empty())
    columns.push_back({"rgb", real, FieldType::uint32, [&](std::size_t i) {
                         return cloud.colors[i][0] << 16 | cloud.colors[i][1] << 8 | cloud.colors[i][2];
                       }});
  if (!sweep.offsets_s.empty() && sense::offsets_of(sweep.fields, std::nullopt).empty())
    columns.push_back({"time", real, real, [&](std::size_t i) { return sweep.offsets_s[i]; }});
  for (const PointField& field : sweep.fields) {
    const FieldType type = is_scaled(field) || is_64_bit_integer(field.type) ? FieldType::float64 : field.type;
    columns.push_back({field.name, type, type, [&](std::size_t i) { return field.value(i); }});
  }
  wire.count(1).count(cloud.points_m.size()).count(columns.size());
  std::vector<std::size_t> offsets = {0};
  for (const Column& column : columns) {
    wire.text(column.name)
        .count(offsets.back())
        .number(
            static_cast<std::uint8_t>(std::ranges::find(kRosFieldTypes, column.declared) - kRosFieldTypes.begin() + 1))
        .count(1);
    offsets.push_back(offsets.back() + size_of(column.stored));
  }
  std::vector<char> data(offsets.back() * cloud.points_m.size());
  for (std::size_t k = 0; k < columns.size(); ++k) {
    for (std::size_t i = 0; i < cloud.points_m.size(); ++i)
      store_number(columns[k].stored, columns[k].value(i), &data[i * offsets.back() + offsets[k]]);
  }
  wire.number(false).count(offsets.back()).count(data.size()).bytes(data.data(), data.size()).number(true);
}

}  // namespace vestige::io
