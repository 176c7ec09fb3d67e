// The PNGs that cameras record by the thousand. This reads them several times as fast as libpng does.
#pragma once

#include <optional>
#include <string_view>

#include "vestige/image.h"

namespace vestige::io {

struct GreyPixels {
  ImageShape shape;
  std::vector<std::uint8_t> bytes;  ///< One sample for each pixel, with its high byte first.
};

/// Grey of 8 or 16 bits that is neither interlaced nor turned. Nothing for any other file, and for a damaged one: the
/// general reader knows what to say.
std::optional<GreyPixels> decode_grey_png(std::string_view file);

}  // namespace vestige::io
