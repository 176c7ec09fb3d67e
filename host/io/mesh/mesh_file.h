#pragma once

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

/// PLY, OBJ or STL.
Mesh read_mesh(const Path& file);

}  // namespace vestige::io
