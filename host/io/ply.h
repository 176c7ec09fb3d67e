// Stanford's format. Open3D's reader of clouds loses intensity and allocates whatever a header claims.
#pragma once

#include "host/io/cloud_file.h"

namespace vestige::io {

/// The vertices of an ASCII or binary file of either byte order.
CloudFile read_ply_cloud(const Path& file);

/// Binary, double precision.
void write_ply_mesh(const Path& file, const Mesh& mesh);

}  // namespace vestige::io
