#include "host/io/image_file.h"

#include <fmt/core.h>

#include <cstring>
#include <utility>

#include "host/io/jpeg.h"
#include "host/io/png.h"
#include "host/io/tiff.h"

namespace vestige::io {
namespace {

class MemoryRows final : public RowReader {
 public:
  explicit MemoryRows(std::shared_ptr<const Image> image) : image_(std::move(image)) {}

  [[nodiscard]] ImageShape shape() const override { return image_->shape; }
  void read_rows(int count, std::uint8_t* rows) override {
    std::memcpy(rows, image_->pixel(0, next_row_), count * image_->shape.row_bytes());
    next_row_ += count;
  }

 private:
  std::shared_ptr<const Image> image_;
  int next_row_ = 0;
};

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

  void read_rows(int count, std::uint8_t* rows) override {
    if (reader_) stored_ = read_all_rows(*std::exchange(reader_, nullptr));
    const int pixel_bytes = 3 * stored_shape_.bits / 8;
    const int width = shape().width;
    for (const int end = next_row_ + count; next_row_ < end; ++next_row_) {
      for (int column = 0; column < width; ++column, rows += pixel_bytes) {
        const int x = transposed_ ? next_row_ : column;
        const int y = transposed_ ? column : next_row_;
        std::memcpy(
            rows, stored_.pixel(flip_x_ ? stored_shape_.width - 1 - x : x, flip_y_ ? stored_shape_.height - 1 - y : y),
            pixel_bytes);
      }
    }
  }

 private:
  ImageShape stored_shape_;
  std::unique_ptr<RowReader> reader_;
  bool transposed_, flip_x_, flip_y_;
  Image stored_;
  int next_row_ = 0;
};

}  // namespace

std::unique_ptr<RowReader> open_image(const Path& file) {
  const MappedFile mapped(file);
  const std::string_view bytes = mapped.bytes();
  if (bytes.starts_with("\xff\xd8")) return open_jpeg(file, mapped);
  if (bytes.starts_with("\x89PNG")) return open_png(file, mapped);
  if (bytes.starts_with("II") || bytes.starts_with("MM")) return open_tiff(file, mapped);
  fail(file, "is not a JPEG, PNG or TIFF picture");
}

Image read_all_rows(RowReader& reader) {
  Image image(reader.shape());
  reader.read_rows(image.shape.height, image.bytes.data());
  return image;
}

Image read_image(const Path& file) { return read_all_rows(*open_image(file)); }

std::vector<Path> list_images(const Path& folder) {
  return list_files(folder, {".jpg", ".jpeg", ".png", ".tif", ".tiff"});
}

std::unique_ptr<RowReader> rows_of(std::shared_ptr<const Image> image) {
  return std::make_unique<MemoryRows>(std::move(image));
}

std::unique_ptr<RowReader> upright(std::unique_ptr<RowReader> stored, int orientation) {
  if (orientation < 2 || orientation > 8) return stored;
  return std::make_unique<TurnedRows>(std::move(stored), orientation);
}

void check_image_size(const Path& file, std::size_t width, std::size_t height, std::size_t file_bytes) {
  constexpr std::size_t kLongestSide = 1 << 17;
  constexpr std::size_t kMostPixelsPerByte = 8300;  // One bit a pixel under deflate's best ratio.
  if (width == 0 || height == 0 || width > kLongestSide || height > kLongestSide ||
      width * height > file_bytes * kMostPixelsPerByte) {
    fail(file, fmt::format("its header claims {} x {} pixels, which the file cannot hold", width, height));
  }
}

}  // namespace vestige::io
