#include "host/io/image/grey_image.h"

#include "host/io/image/png.h"

namespace vestige::io {

std::string encode_png(const GreyImage& image) {
  return encode_grey_png(image.width, image.height, image.levels.data());
}

}  // namespace vestige::io
