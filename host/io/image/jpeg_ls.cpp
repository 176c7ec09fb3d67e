#include "host/io/image/jpeg_ls.h"

#include <charls/charls.h>
#include <fmt/core.h>

#include "host/io/image/image_file.h"

namespace vestige::io {

CountImage read_jpeg_ls(std::string_view bytes, const Path& file) {
  // FLIR's cameras may leave out the mark that ends the picture.
  const std::string ended = std::string(bytes) + "\xff\xd9";
  try {
    charls::jpegls_decoder decoder;
    decoder.source(ended.data(), ended.size());
    decoder.read_header();
    const charls::frame_info frame = decoder.frame_info();
    if (frame.component_count != 1 || frame.bits_per_sample <= 8)
      fail(file, "its JPEG-LS picture has colours or only 8 bits, so it holds no counts; use the camera's own file");
    check_image_size(file, frame.width, frame.height, bytes.size());
    CountImage image{static_cast<int>(frame.width), static_cast<int>(frame.height),
                     std::vector<std::uint16_t>(std::size_t{frame.width} * frame.height)};
    decoder.decode(image.counts);
    return image;
  } catch (const charls::jpegls_error& error) {
    fail(file, fmt::format("its JPEG-LS picture is damaged or cut off ({}); copy it again", error.what()));
  }
}

}  // namespace vestige::io
