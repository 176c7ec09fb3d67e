#include "host/io/png.h"

#include <png.h>

#include <cstring>

#include "vestige/error.h"

namespace vestige::io {
namespace {

void on_error(png_structp png, png_const_charp message) {
  *static_cast<std::string*>(png_get_error_ptr(png)) = message;
  png_longjmp(png, 1);
}

void on_warning(png_structp /*png*/, png_const_charp /*message*/) {}

/// libpng reports by a long jump. This gives it a place to land that holds nothing to destroy.
template <class Call>
bool guarded(png_structp png, Call call) {
  if (setjmp(png_jmpbuf(png)) != 0) return false;
  call();
  return true;
}

class PngRows final : public RowReader {
 public:
  PngRows(Path file, MappedFile contents)
      : file_(std::move(file)),
        contents_(std::move(contents)),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, &message_, on_error, on_warning)),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) throw std::bad_alloc();
  }
  ~PngRows() override { png_destroy_read_struct(&png_, &info_, nullptr); }

  void read_header() {
    png_set_read_fn(png_, this, [](png_structp png, png_bytep to, std::size_t bytes) {
      auto* self = static_cast<PngRows*>(png_get_io_ptr(png));
      if (self->contents_.bytes().size() - self->offset_ < bytes) png_error(png, "the file ends too soon");
      std::memcpy(to, self->contents_.bytes().data() + self->offset_, bytes);
      self->offset_ += bytes;
    });
    run([&] { png_read_info(png_, info_); });
    check_image_size(file_, png_get_image_width(png_, info_), png_get_image_height(png_, info_),
                     contents_.bytes().size());
    run([&] {
      png_set_expand(png_);
      png_set_gray_to_rgb(png_);
      png_set_strip_alpha(png_);
      png_set_swap(png_);
      passes_ = png_set_interlace_handling(png_);
      png_read_update_info(png_, info_);
    });
  }

  [[nodiscard]] bool interlaced() const { return passes_ > 1; }

  [[nodiscard]] ImageShape shape() const override {
    return {static_cast<int>(png_get_image_width(png_, info_)), static_cast<int>(png_get_image_height(png_, info_)),
            png_get_bit_depth(png_, info_)};
  }

  /// An interlaced file must be read in one call.
  void read_rows(int count, std::uint8_t* rows) override {
    run([&] {
      for (int i = 0; i < count * passes_; ++i) png_read_row(png_, rows + i % count * shape().row_bytes(), nullptr);
    });
    contents_.release_before(offset_);
  }

 private:
  template <class Call>
  void run(Call call) {
    if (!guarded(png_, call)) fail(file_, "is damaged or cut off (" + message_ + "); copy it again");
  }

  Path file_;
  MappedFile contents_;
  std::size_t offset_ = 0;
  std::string message_;
  png_structp png_;
  png_infop info_;
  int passes_ = 1;
};

}  // namespace

std::unique_ptr<RowReader> open_png(const Path& file, const MappedFile& contents) {
  auto rows = std::make_unique<PngRows>(file, contents);
  rows->read_header();
  if (rows->interlaced()) return rows_of(std::make_shared<Image>(read_all_rows(*rows)));
  return rows;
}

std::string encode_png(const Image& image) {
  constexpr int kQuickCompression = 3;
  std::string message;
  std::string bytes;
  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, &message, on_error, on_warning);
  png_infop info = png_create_info_struct(png);
  if (info == nullptr) throw std::bad_alloc();
  const auto append = [](png_structp writer, png_bytep data, std::size_t size) {
    static_cast<std::string*>(png_get_io_ptr(writer))->append(data, data + size);
  };
  const bool encoded = guarded(png, [&] {
    png_set_write_fn(png, &bytes, append, [](png_structp) {});
    png_set_IHDR(png, info, image.shape.width, image.shape.height, image.shape.bits, PNG_COLOR_TYPE_RGB,
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_compression_level(png, kQuickCompression);
    png_set_filter(png, 0, PNG_FILTER_PAETH);
    png_write_info(png, info);
    png_set_swap(png);
    for (int y = 0; y < image.shape.height; ++y) png_write_row(png, image.pixel(0, y));
    png_write_end(png, nullptr);
  });
  png_destroy_write_struct(&png, &info);
  if (!encoded) throw OutputError("cannot encode a PNG: " + message);
  return bytes;
}

}  // namespace vestige::io
