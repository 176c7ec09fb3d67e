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
};

struct Field {
  std::string name;  ///< In lower case.
  ScalarType type = {ScalarType::Kind::unsigned_integer, 4};
};

/// "x", "y", "z", "intensity", "red", "green", "blue" or "rgb" for a field of that meaning; empty for any other.
std::string_view meaning_of(std::string_view field_name);

/// Turns records into points, by the names of their fields.
class PointCollector {
 public:
  PointCollector(const Path& file, const std::vector<Field>& fields);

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
  std::vector<std::array<float, 3>> unscaled_colors_;  // Only all of them tell whether they run to 1, 255 or 65535.
  CloudFile result_;
};

}  // namespace vestige::io
