// Clouds in Stanford's format. Open3D's reader loses intensity and allocates whatever a header claims.
#pragma once

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

/// The vertices of an ASCII or binary file of either byte order.
CloudFile read_ply_cloud(const Path& file, Detail detail);

/// Binary; floats where the layout allows them, otherwise doubles.
std::unique_ptr<CloudWriter> ply_writer(const Path& file, const CloudLayout& layout);

}  // namespace vestige::io
