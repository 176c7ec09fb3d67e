// ASPRS LAS. Debian has no library for it.
#pragma once

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

/// Versions 1.0 to 1.4, point formats 0 to 10. LAZ is refused.
CloudFile read_las(const Path& file);

/// Version 1.4, point format 0 or 2. Intensity that 16 bits cannot hold is stretched to them, and kept as it was in
/// an extra field.
std::unique_ptr<CloudWriter> las_writer(const Path& file, const CloudLayout& layout);

}  // namespace vestige::io
