// What the readers of point files share: typed fields, and the rules for which points are kept.
#pragma once

#include "host/io/cloud_file.h"

namespace vestige::io {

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
  ScalarType type;
};

/// Turns records into points, by the names of their fields.
class PointCollector {
 public:
  PointCollector(const Path& file, const std::vector<Field>& fields);

  /// `values` has one entry for each field. A packed `rgb` field holds its 24 bits as a whole number.
  void add(const std::vector<double>& values);

  /// Throws InputError if no point is left.
  CloudFile finish() &&;

 private:
  Path file_;
  std::array<int, 3> position_{}, color_{};
  int intensity_, packed_color_;
  double color_scale_ = 1;
  CloudFile result_;
};

}  // namespace vestige::io
