// What the readers of relightable images check alike.
#pragma once

#include "host/base/file.h"
#include "host/rti/relightable_rows.h"

namespace vestige::io {

/// Throws InputError unless the file has `body_bytes` for that many pixels.
void check_body_size(const Path& file, double width, double height, std::size_t pixel_bytes, std::size_t body_bytes);

/// Throws InputError for scales that would draw nothing, or NaN.
void check_scales(const Path& file, const Relightable& image);

}  // namespace vestige::io
