#pragma once

#include "host/io/image_file.h"

namespace vestige::io {

std::unique_ptr<RowReader> open_jpeg(const Path& file, const MappedFile& contents);

/// Of an 8-bit image, without chroma subsampling.
std::string encode_jpeg(const Image& image, int quality);

}  // namespace vestige::io
