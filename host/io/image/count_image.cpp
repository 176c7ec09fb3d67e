#include "host/io/image/count_image.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "host/io/image/grey_png.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {

CountImage counts_in(const Image& image, const Path& file, std::string_view what) {
  const kernels::Profiled profiled(kernels::Work::files);
  CountImage result{image.shape.width, image.shape.height, std::vector<std::uint16_t>(image.shape.pixels())};
  bool is_grey = image.shape.bits == 16;
  for (std::size_t i = 0; i < result.counts.size() && is_grey; ++i) {
    std::uint16_t rgb[3];
    std::memcpy(rgb, &image.bytes[i * sizeof rgb], sizeof rgb);
    result.counts[i] = rgb[0];
    is_grey = rgb[0] == rgb[1] && rgb[0] == rgb[2];
  }
  if (!is_grey) {
    fail(file, fmt::format("is {}, and {} must be 16-bit grey; export the camera's raw values",
                           image.shape.bits == 16 ? "in colour" : "an 8-bit picture", what));
  }
  return result;
}

CountImage read_depth_image(const Path& file) {
  const kernels::Profiled profiled(kernels::Work::files);
  const std::optional<GreyPixels> plain = decode_grey_png(MappedFile(file).bytes());
  if (!plain || plain->shape.bits != 16) return counts_in(read_image(file), file, "a depth picture");
  CountImage result{plain->shape.width, plain->shape.height, std::vector<std::uint16_t>(plain->shape.pixels())};
  std::memcpy(result.counts.data(), plain->bytes.data(), plain->bytes.size());
  for (std::uint16_t& count : result.counts) count = static_cast<std::uint16_t>(count << 8 | count >> 8);
  return result;
}

}  // namespace vestige::io
