#pragma once

#include "host/io/image/image_file.h"

namespace vestige::io {

/// Grey or RGB, 8 or 16 bits, in strips or tiles, with the channels interleaved or apart.
std::unique_ptr<RowReader> open_tiff(const Path& file, const MappedFile& contents);

}  // namespace vestige::io
