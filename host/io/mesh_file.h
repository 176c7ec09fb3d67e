#pragma once

#include "host/io/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

/// PLY, OBJ, STL, OFF and glTF, through Open3D.
Mesh read_mesh(const Path& file);

}  // namespace vestige::io
