#pragma once

#include "host/base/file.h"
#include "vestige/slam.h"

namespace vestige::io {

std::string encode_png(const GreyImage& image);

}  // namespace vestige::io
