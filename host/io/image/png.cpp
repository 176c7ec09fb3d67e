#include "host/io/image/png.h"

#include <png.h>

#include <cstring>

#include "kernels/runtime/profile.h"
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

  [[nodiscard]] int orientation() const {
    png_uint_32 size = 0;
    png_bytep exif = nullptr;
    if (png_get_eXIf_1(png_, info_, &size, &exif) == 0) return 1;
    return exif_orientation(std::string("Exif\0\0", 6).append(exif, exif + size));
  }

  [[nodiscard]] bool interlaced() const { return passes_ > 1; }

  [[nodiscard]] ImageShape shape() const override {
    return {static_cast<int>(png_get_image_width(png_, info_)), static_cast<int>(png_get_image_height(png_, info_)),
            png_get_bit_depth(png_, info_)};
  }

  /// An interlaced file must be read in one call.
  void read_rows(int count, std::uint8_t* rows) override {
    const kernels::Profiled profiled(kernels::Work::files);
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
  const int orientation = rows->orientation();
  if (rows->interlaced()) return turned(std::move(rows), orientation);
  return upright(std::move(rows), orientation);
}

}  // namespace vestige::io
