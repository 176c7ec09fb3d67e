// The numbers of point fields, and the names under which formats and programs know the same field.
#pragma once

#include <cstring>
#include <span>

#include "vestige/geometry.h"
#include "vestige/point_field.h"

namespace vestige::io {

/// Further ones are named as unread.
constexpr std::size_t kMostFields = 1024;

/// Beside the 8 bits that a Cloud has.
inline constexpr std::array<std::string_view, 3> kDeepColors = {"red16", "green16", "blue16"};
inline constexpr std::array<std::string_view, 3> kNormals = {"nx", "ny", "nz"};

/// Calls `use` with a 0 of the type.
template <class Use>
auto with_type(FieldType type, Use use) {
  switch (type) {
    case FieldType::uint8:
      return use(std::uint8_t{});
    case FieldType::int8:
      return use(std::int8_t{});
    case FieldType::uint16:
      return use(std::uint16_t{});
    case FieldType::int16:
      return use(std::int16_t{});
    case FieldType::uint32:
      return use(std::uint32_t{});
    case FieldType::int32:
      return use(std::int32_t{});
    case FieldType::uint64:
      return use(std::uint64_t{});
    case FieldType::int64:
      return use(std::int64_t{});
    case FieldType::float32:
      return use(float{});
    default:
      return use(double{});
  }
}

inline std::size_t size_of(FieldType type) {
  return with_type(type, [](auto zero) { return sizeof zero; });
}
inline bool is_real(FieldType type) { return type >= FieldType::float32; }
inline bool is_64_bit_integer(FieldType type) { return type == FieldType::uint64 || type == FieldType::int64; }
inline bool is_signed(FieldType type) { return is_real(type) || static_cast<int>(type) % 2 == 1; }
inline bool is_scaled(const PointField& field) { return field.scale != 1 || field.offset != 0; }

double load_number(FieldType type, const void* from);

/// Rounded and clamped to a whole type, in which NaN is 0.
void store_number(FieldType type, double value, void* to);

/// The smallest for whole numbers of that range; float64 if none holds it.
FieldType whole_type_for(double lowest, double highest);

/// Of a field's finite values.
struct FieldRange {
  double lowest = INFINITY;
  double highest = -INFINITY;
  bool is_whole = true;  ///< And none is NaN.

  void extend(const FieldRange& other);
};
FieldRange range_of(const PointField& field);

/// In the smallest type that holds its values exactly.
PointField narrowed(PointField field);

/// As "gps_time" for "GpsTime" or "scalar_Gps_Time". Empty for a name that has no meaning here.
std::string_view standard_name(std::string_view name);

/// The field of that name, or else the first with the same standard name. Null if there is none.
const PointField* find_field(std::span<const PointField> fields, std::string_view name);

/// How many fields from `first` on are "NAME[0]", "NAME[1]" and so on, all of one type; else 1.
std::size_t array_length(std::span<const PointField> fields, std::size_t first);

/// Without the "[0]".
std::string array_name(const PointField& first);

void rotate_normals(std::vector<PointField>& fields, const Eigen::Matrix3d& rotation);

}  // namespace vestige::io
