// Wavefront's format. Open3D's reader narrows doubles, and a face that names no vertex corrupts its memory.
// tinyobjloader reads a missing or damaged coordinate as 0, and drops what follows a decimal comma, without a warning.
#pragma once

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

/// Its vertices, their colours if all have one, and its faces. Materials, textures and curves are passed over.
Mesh read_obj(const Path& file);

}  // namespace vestige::io
