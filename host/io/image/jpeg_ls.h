// JPEG-LS with one channel, in which thermal cameras keep their counts.
#pragma once

#include "host/base/count_image.h"
#include "host/base/file.h"

namespace vestige::io {

inline bool is_jpeg_ls(std::string_view bytes) { return bytes.starts_with("\xff\xd8\xff\xf7"); }

/// Throws InputError unless it has 9 to 16 bits.
CountImage read_jpeg_ls(std::string_view bytes, const Path& file);

}  // namespace vestige::io
