#include "host/io/image/grey_image.h"

#include <fmt/core.h>

#include "host/io/image/grey_png.h"
#include "host/io/image/png.h"
#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige::io {
GreyImage read_grey(const Path& file, const Lens& lens) {
  const kernels::Profiled profiled(kernels::Work::files);
  std::optional<GreyPixels> plain = decode_grey_png(MappedFile(file).bytes());
  if (plain && plain->shape == ImageShape{lens.width, lens.height, 8})
    return {lens.width, lens.height, std::move(plain->bytes)};
  const std::unique_ptr<RowReader> reader = open_image(file);
  if (const ImageShape shape = reader->shape(); shape.width != lens.width || shape.height != lens.height)
    fail(file, fmt::format("has the wrong size: {} x {} pixels, where the calibration is for {} x {}", shape.width,
                           shape.height, lens.width, lens.height));

  return to_grey(read_all_rows(*reader));
}

std::string encode_png(const GreyImage& image) {
  return encode_grey_png(image.width, image.height, image.levels.data());
}

Image to_rgb(const GreyImage& grey) {
  Image image({grey.width, grey.height, 8});
  for (std::size_t i = 0; i < image.bytes.size(); ++i) image.bytes[i] = grey.levels[i / 3];
  return image;
}

}  // namespace vestige::io
