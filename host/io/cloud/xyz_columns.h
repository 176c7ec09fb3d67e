// What the columns of a text file of points mean, from its header or else from its first rows.
#pragma once

#include "host/io/cloud/point_fields.h"

namespace vestige::io {

constexpr std::size_t kSampledBytes = 1 << 20;

struct XyzColumns {
  char separator = ' ';
  std::size_t first_line = 0;  ///< Of the points, from 1. Titles and headings come before it.
  std::vector<Field> fields;
  Vector3 metres_per_unit = Vector3::Ones();
  std::vector<std::string> warnings;
};

/// Nothing if the text starts with no rows of three numbers. `names` takes the place of a header.
std::optional<XyzColumns> find_columns(std::string_view text, const std::vector<std::string>& names);

}  // namespace vestige::io
