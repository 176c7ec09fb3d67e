// PCL's format. Open3D's reader narrows doubles, wants lower-case names and allocates whatever a header claims.
#pragma once

#include "host/io/cloud_file.h"

namespace vestige::io {

/// ASCII, binary and binary_compressed. VIEWPOINT is not applied.
CloudFile read_pcd(const Path& file);

/// Binary, single precision, positions only.
void write_pcd(const Path& file, const Cloud& cloud);

}  // namespace vestige::io
