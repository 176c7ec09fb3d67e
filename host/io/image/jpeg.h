#pragma once

#include "host/io/image/image_file.h"
#include "host/io/image/row_writer.h"

namespace vestige::io {

std::unique_ptr<RowReader> open_jpeg(const Path& file, const MappedFile& contents);

enum class JpegChannels { color, apart };

/// Of an 8-bit image, without chroma subsampling.
std::unique_ptr<RowWriter> jpeg_writer(ImageShape shape, int quality, JpegChannels channels, ByteSink sink);

std::string encode_jpeg(const Image& image, int quality);

}  // namespace vestige::io
