// PCL's format. Open3D's reader narrows doubles, wants lower-case names and allocates whatever a header claims.
#pragma once

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

/// ASCII, binary and binary_compressed. VIEWPOINT is kept, and not applied.
CloudFile read_pcd(const Path& file, Detail detail);

/// Binary. Most programs read only floats, so doubles are written only where floats would lose a tenth of a millimetre.
std::unique_ptr<CloudWriter> pcd_writer(const Path& file, const CloudLayout& layout);

}  // namespace vestige::io
