#pragma once

#include "host/base/file.h"
#include "host/rti/relightable_rows.h"

namespace vestige::io {

/// PTM 1.1 or 1.2: RGB or LRGB, uncompressed or in JPEG.
std::unique_ptr<rti::RelightableRows> open_ptm(const Path& file, const MappedFile& contents);

/// PTM 1.2, uncompressed, of an image in ptm or lptm.
void write_ptm(const Path& file, const rti::RelightableRows& image);

}  // namespace vestige::io
