#include "host/io/image/grey_image.h"

#include <fmt/core.h>
#include <png.h>

#include <utility>

#include "host/io/image/png.h"
#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

/// Nothing for any other file, and for a damaged one: the general reader knows what to say.
std::optional<GreyImage> read_plain_grey_png(const Path& file, const Lens& lens) {
  const MappedFile contents(file);
  png_image png{.version = PNG_IMAGE_VERSION};
  const std::unique_ptr<png_image, void (*)(png_imagep)> release(&png, png_image_free);
  if (png_image_begin_read_from_memory(&png, contents.bytes().data(), contents.bytes().size()) == 0 ||
      png.format != PNG_FORMAT_GRAY || std::cmp_not_equal(png.width, lens.width) ||
      std::cmp_not_equal(png.height, lens.height))
    return std::nullopt;
  GreyImage image{lens.width, lens.height, std::vector<std::uint8_t>(std::size_t{png.width} * png.height)};
  if (png_image_finish_read(&png, nullptr, image.levels.data(), 0, nullptr) == 0) return std::nullopt;
  return image;
}

}  // namespace

GreyImage read_grey(const Path& file, const Lens& lens) {
  const kernels::Profiled profiled(kernels::Work::files);
  const std::unique_ptr<RowReader> reader = open_image(file);
  if (const ImageShape shape = reader->shape(); shape.width != lens.width || shape.height != lens.height)
    fail(file, fmt::format("has the wrong size: {} x {} pixels, where the calibration is for {} x {}", shape.width,
                           shape.height, lens.width, lens.height));
  if (std::optional<GreyImage> plain = read_plain_grey_png(file, lens)) return std::move(*plain);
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
