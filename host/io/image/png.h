#pragma once

#include "host/io/image/image_file.h"
#include "host/io/image/row_writer.h"

namespace vestige::io {

std::unique_ptr<RowReader> open_png(const Path& file, const MappedFile& contents);

/// With no colour profile, since some of our images are data.
std::unique_ptr<RowWriter> png_writer(ImageShape shape, ByteSink sink);

std::string encode_png(const Image& image);
std::string encode_grey_png(int width, int height, const std::uint8_t* levels);

}  // namespace vestige::io
