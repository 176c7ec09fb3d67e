// Grey images. Video has so many that a grey PNG is not made RGB on the way.
#pragma once

#include "host/base/file.h"
#include "vestige/slam.h"

namespace vestige::io {

/// Any image that `open_image` reads. Throws InputError unless it has the lens's size.
GreyImage read_grey(const Path& file, const Lens& lens);

std::string encode_png(const GreyImage& image);

Image to_rgb(const GreyImage& grey);

}  // namespace vestige::io
