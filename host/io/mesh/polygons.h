#pragma once

#include <span>

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

/// The faces of a mesh file, which may come before their vertices.
class Polygons {
 public:
  /// The numbers of its vertices, from 0. Points and lines have no surface, and give no triangle.
  void add(std::span<const double> corners);

  /// A face may be concave. Throws InputError if one names a vertex that does not exist.
  [[nodiscard]] std::vector<std::array<std::int32_t, 3>> triangles(const Path& file,
                                                                   const std::vector<Vector3>& vertices_m) const;

 private:
  std::vector<std::int32_t> corners_;
  std::vector<std::size_t> ends_;
};

}  // namespace vestige::io
