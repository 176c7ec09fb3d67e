// Depth and thermal images from their files.
#pragma once

#include "host/base/count_image.h"
#include "host/io/image/image_file.h"
#include "vestige/geometry.h"

namespace vestige::io {

/// Throws InputError unless the image is 16-bit grey. `what` names its use, as in "a depth image".
CountImage counts_in(const Image& image, const Path& file, std::string_view what);

CountImage read_depth_image(const Path& file);

}  // namespace vestige::io
