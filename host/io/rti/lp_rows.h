// The rows of a light position file, before their photos are looked for.
#pragma once

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

struct LightRow {
  std::string name;
  Vector3 light;  ///< A unit vector.
  std::size_t line;
};

std::vector<LightRow> read_light_rows(const Path& file, std::vector<std::string>& warnings);

}  // namespace vestige::io
