// ASPRS LAS, with its compressed forms LAZ and COPC. Debian has no library for it.
#pragma once

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

/// Versions 1.0 to 1.4, point formats 0 to 10. The first bytes tell whether it is compressed.
ScanEntry open_las(const Path& file);

/// Version 1.4, in the lowest point format that holds the fields; the others become extra bytes. A name that ends in
/// .laz is compressed, and one in .copc.laz is also sorted into an octree.
std::unique_ptr<CloudWriter> las_writer(const Path& file, const CloudLayout& layout);

std::vector<std::string> left_out_of_las(const Path& file, const CloudLayout& layout);

}  // namespace vestige::io
