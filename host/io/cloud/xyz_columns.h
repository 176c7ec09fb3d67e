// What the columns of a text file of points mean, from its header or else from its first rows.
#pragma once

#include "host/io/cloud/point_fields.h"

namespace vestige::io {

constexpr std::size_t kSampledBytes = 1 << 20;

struct XyzColumns {
  char separator = ' ';
  std::size_t first_line = 0;    ///< Of the points, from 1. Titles and headings come before it.
  std::size_t footer_bytes = 0;  ///< At the end of the text.
  std::vector<Field> fields;
  Vector3 metres_per_unit = Vector3::Ones();
  CoordinateSystem coordinate_system;
  std::size_t sampled_points = 0;
  bool are_poses = false;
  std::vector<std::string> warnings;
};

/// Nothing if the text starts with no rows of three numbers.
std::optional<XyzColumns> find_columns(const Path& file, std::string_view text, const TextOptions& options);

}  // namespace vestige::io
