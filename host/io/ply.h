// Stanford's format. Open3D's reader of clouds loses intensity and allocates whatever a header claims.
#pragma once

#include "host/io/cloud_writer.h"

namespace vestige::io {

/// The vertices of an ASCII or binary file of either byte order.
CloudFile read_ply_cloud(const Path& file);

/// Whether it is a mesh and not only a cloud.
bool ply_has_faces(const Path& file);

/// Binary; floats where the layout allows them, otherwise doubles.
std::unique_ptr<CloudWriter> ply_writer(const Path& file, const CloudLayout& layout);

/// Binary, double precision.
void write_ply_mesh(const Path& file, const Mesh& mesh);

}  // namespace vestige::io
