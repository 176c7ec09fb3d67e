#include "host/io/image/image_file.h"

#include <fmt/core.h>
#include <libexif/exif-data.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "host/io/image/jpeg.h"
#include "host/io/image/png.h"
#include "host/io/image/tiff.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

constexpr std::array<std::string_view, 5> kExtensions = {".jpg", ".jpeg", ".png", ".tif", ".tiff"};

class TurnedRows final : public RowReader {
 public:
  TurnedRows(std::unique_ptr<RowReader> stored, int orientation)
      : stored_shape_(stored->shape()),
        reader_(std::move(stored)),
        transposed_(orientation >= 5),
        flip_x_(orientation == 2 || orientation == 3 || orientation >= 7),
        flip_y_(orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7) {}

  [[nodiscard]] ImageShape shape() const override {
    return transposed_ ? ImageShape{stored_shape_.height, stored_shape_.width, stored_shape_.bits} : stored_shape_;
  }

  [[nodiscard]] std::size_t held_bytes() const override {
    return stored_shape_.bytes() + (reader_ ? reader_->held_bytes() : 0);
  }

  void read_rows(int count, std::uint8_t* rows) override {
    if (reader_) stored_ = read_all_rows(*std::exchange(reader_, nullptr));
    stored_shape_.bits == 8 ? copy_rows<3>(count, rows) : copy_rows<6>(count, rows);
    next_row_ += count;
  }

 private:
  /// In strips, so that a turned image's columns stay in the cache.
  template <std::size_t kPixelBytes>
  void copy_rows(int count, std::uint8_t* rows) const {
    constexpr int kStripPixels = 64;
    const auto stored_at = [&](int column, int row) {
      const int x = transposed_ ? row : column;
      const int y = transposed_ ? column : row;
      return stored_.pixel(flip_x_ ? stored_shape_.width - 1 - x : x, flip_y_ ? stored_shape_.height - 1 - y : y);
    };
    const int width = shape().width;
    const std::ptrdiff_t step = width > 1 ? stored_at(1, 0) - stored_at(0, 0) : 0;
    for (int first = 0; first < width; first += kStripPixels) {
      for (int row = 0; row < count; ++row) {
        const std::uint8_t* from = stored_at(first, next_row_ + row);
        std::uint8_t* to = rows + (static_cast<std::size_t>(row) * width + first) * kPixelBytes;
        for (int i = 0; i < std::min(kStripPixels, width - first); ++i)
          std::memcpy(to + i * kPixelBytes, from + i * step, kPixelBytes);
      }
    }
  }

  ImageShape stored_shape_;
  std::unique_ptr<RowReader> reader_;
  bool transposed_, flip_x_, flip_y_;
  Image stored_;
  int next_row_ = 0;
};

}  // namespace

std::unique_ptr<RowReader> open_image(const Path& file) { return open_image(file, MappedFile(file)); }

std::unique_ptr<RowReader> open_image(const Path& file, const MappedFile& mapped) {
  const kernels::Profiled profiled(kernels::Work::files);
  const std::string_view bytes = mapped.bytes();
  if (bytes.starts_with("\xff\xd8")) return open_jpeg(file, mapped);
  if (bytes.starts_with("\x89PNG")) return open_png(file, mapped);
  if (bytes.starts_with("II") || bytes.starts_with("MM")) return open_tiff(file, mapped);
  fail(file, "is not a JPEG, PNG or TIFF picture");
}

Image read_image(const Path& file) {
  const kernels::Profiled profiled(kernels::Work::files);
  return read_all_rows(*open_image(file));
}

bool has_image_extension(const Path& file) { return std::ranges::count(kExtensions, extension_of(file)) > 0; }

std::vector<Path> list_images(const Path& folder) {
  return list_files(folder, {kExtensions.begin(), kExtensions.end()});
}

std::unique_ptr<RowReader> upright(std::unique_ptr<RowReader> stored, int orientation) {
  if (orientation < 2 || orientation > 8) return stored;
  return turned(std::move(stored), orientation);
}

std::unique_ptr<RowReader> turned(std::unique_ptr<RowReader> stored, int orientation) {
  return std::make_unique<TurnedRows>(std::move(stored), orientation > 8 ? 1 : orientation);
}

int exif_orientation(std::string_view exif) {
  const std::unique_ptr<ExifData, void (*)(ExifData*)> data(
      exif_data_new_from_data(reinterpret_cast<const unsigned char*>(exif.data()), exif.size()), exif_data_unref);
  const ExifEntry* entry = data ? exif_content_get_entry(data->ifd[EXIF_IFD_0], EXIF_TAG_ORIENTATION) : nullptr;
  return entry != nullptr && entry->size >= 2 ? exif_get_short(entry->data, exif_data_get_byte_order(data.get())) : 1;
}

void check_image_size(const Path& file, std::size_t width, std::size_t height, std::size_t file_bytes) {
  constexpr std::size_t kLongestSide = 1 << 17;
  constexpr std::size_t kMostPixelsPerByte = 8300;  // One bit a pixel under deflate's best ratio.
  if (width == 0 || height == 0 || width > kLongestSide || height > kLongestSide ||
      width * height > file_bytes * kMostPixelsPerByte) {
    fail(file, fmt::format("its header claims {} x {} pixels, which the file cannot hold", width, height));
  }
}

void write_picture(const Path& file, const Image& picture) {
  write_file(file, extension_of(file) == ".png" ? io::encode_png(picture) : io::encode_jpeg(picture, 95));
}

}  // namespace vestige::io
