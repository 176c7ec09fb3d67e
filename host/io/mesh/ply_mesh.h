// Meshes in Stanford's format. Open3D's reader crashes on a face that names no vertex.
#pragma once

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

/// Whether it is a mesh and not only a cloud.
bool ply_has_faces(const Path& file);

Mesh read_ply_mesh(const Path& file);

/// Binary, double precision.
void write_ply_mesh(const Path& file, const Mesh& mesh);

}  // namespace vestige::io
