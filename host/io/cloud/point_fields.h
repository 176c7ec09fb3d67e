// What the readers of point files share: typed fields, and the rules for which points are kept.
#pragma once

#include <cstring>

#include "host/io/cloud/cloud_file.h"

namespace vestige::io {

/// A reader lets go of the part of its file that it has read this often, or the file would double its memory.
constexpr std::size_t kRecordsPerRelease = 1 << 20;

/// Little-endian. The caller has checked that it lies within `bytes`.
template <class T>
T value_at(std::string_view bytes, std::size_t offset) {
  T value;
  std::memcpy(&value, bytes.data() + offset, sizeof value);
  return value;
}

struct ScalarType {
  enum class Kind { signed_integer, unsigned_integer, real };
  Kind kind = Kind::real;
  std::size_t bytes = 4;
  bool big_endian = false;

  [[nodiscard]] bool valid() const {
    return bytes == 4 || bytes == 8 || (kind != Kind::real && (bytes == 1 || bytes == 2));
  }
  [[nodiscard]] double read(const char* from) const;
  [[nodiscard]] FieldType field_type() const;
};

struct Field {
  std::string name;  ///< Empty or "_" for one to pass over.
  ScalarType type = {ScalarType::Kind::unsigned_integer, 4};
  bool is_readable = true;  ///< Not a list, and not text.
};

/// "x", "y", "z", "intensity", "red", "green", "blue" or "rgb" for a field of that meaning; empty for any other.
std::string_view meaning_of(std::string_view field_name);

/// Whether a position is none: at NaN, at infinity or at (0, 0, 0).
inline bool is_missed_return(const Vector3& point_m) {
  constexpr double kFarthestM = 1e9;  // Some writers mark a missed return with the largest float.
  constexpr double kNearestM = 1e-9;  // A scale and an offset round, so 0 may come out as nearly 0.
  return !(point_m.array().abs() < kFarthestM).all() || (point_m.array().abs() < kNearestM).all();
}

/// The 64 bits of a whole number, in a double, for `PointCollector::takes_bits`. 0 for any other text.
double integer_bits_of(std::string_view text);

/// Gives `scan` the colours of three fields of 16 bits, and keeps those where they hold more than 8. Unless
/// `uses_16_bits`, values under 256 throughout are taken as they are. Returns the gain from 8 bits to the values.
int take_deep_colors(CloudFile& scan, std::array<PointField, 3> channels, bool uses_16_bits, Detail detail);

/// Turns records into points, by the names of their fields.
class PointCollector {
 public:
  PointCollector(const Path& file, const std::vector<Field>& fields, Detail detail = Detail::geometry);

  /// Whether the field gives the position, the intensity or the colour.
  [[nodiscard]] bool is_in_cloud(std::size_t field) const;

  /// Whether the field's entry in `values` is to hold the bits of a 64-bit integer, which a double would round.
  [[nodiscard]] bool takes_bits(std::size_t field) const;

  /// The colours run to 65535, however dark they are.
  void expect_16_bit_colors() { uses_16_bits_ = true; }

  /// For a count that the file's size bears out.
  void reserve(std::size_t points);

  /// `values` has one entry for each field. A packed `rgb` field holds its 24 bits as a whole number.
  void add(const std::vector<double>& values);

  /// The same, even where it looks like a missed return.
  void keep(const std::vector<double>& values);

  CloudFile finish() &&;

 private:
  std::array<int, 3> position_{}, color_{};
  int intensity_, packed_color_;
  bool has_byte_colors_ = false;
  bool has_fractional_colors_ = false;
  bool uses_16_bits_ = false;
  Detail detail_;
  std::vector<std::size_t> sources_;                   // Of each of the result's fields.
  std::vector<std::array<float, 3>> unscaled_colors_;  // Only all of them tell whether they run to 1, 255 or 65535.
  CloudFile result_;
};

}  // namespace vestige::io
