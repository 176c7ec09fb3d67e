#include "host/io/tiff.h"

#include <tiffio.h>

#include <algorithm>
#include <cstring>

namespace vestige::io {
namespace {

class TiffRows final : public RowReader {
 public:
  TiffRows(Path file, MappedFile contents) : file_(std::move(file)), contents_(std::move(contents)) {
    // libtiff before 4.5 can only be silenced for the whole process.
    [[maybe_unused]] static const bool kSilenced = (TIFFSetErrorHandler(nullptr), TIFFSetWarningHandler(nullptr), true);
    tiff_.reset(TIFFClientOpen(
        file_.c_str(), "r", this, read, [](thandle_t, void*, tmsize_t) -> tmsize_t { return -1; }, seek,
        [](thandle_t) { return 0; }, [](thandle_t self) -> toff_t { return bytes_of(self).size(); }, map,
        [](thandle_t, void*, toff_t) {}));
    if (!tiff_) fail(file_, "is a damaged or cut-off TIFF; copy it again");
    const auto width = tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH);
    const auto height = tag<std::uint32_t>(TIFFTAG_IMAGELENGTH);
    check_image_size(file_, width, height, contents_.bytes().size());
    shape_ = {static_cast<int>(width), static_cast<int>(height), tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE)};
    channels_ = tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    const auto photometric = tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC);
    grey_ = photometric == PHOTOMETRIC_MINISBLACK;
    if ((shape_.bits != 8 && shape_.bits != 16) || !(grey_ || (photometric == PHOTOMETRIC_RGB && channels_ >= 3)) ||
        channels_ < 1 || channels_ > 4 || tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT) != SAMPLEFORMAT_UINT ||
        TIFFIsTiled(tiff_.get()) != 0 ||
        (channels_ > 1 && tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) != PLANARCONFIG_CONTIG)) {
      fail(file_,
           "is a kind of TIFF that is not read; save it as grey or RGB, 8 or 16 bit, interleaved, without tiles");
    }
    scanline_.resize(TIFFScanlineSize64(tiff_.get()));
  }

  [[nodiscard]] int orientation() const { return tag<std::uint16_t>(TIFFTAG_ORIENTATION); }
  [[nodiscard]] ImageShape shape() const override { return shape_; }

  void read_rows(int count, std::uint8_t* rows) override {
    const std::size_t sample = shape_.bits / 8;
    for (const int end = next_row_ + count; next_row_ < end; ++next_row_) {
      if (TIFFReadScanline(tiff_.get(), scanline_.data(), next_row_) < 0)
        fail(file_, "is damaged or cut off; copy it again");
      for (std::size_t i = 0; i < shape_.row_samples(); ++i, rows += sample) {
        std::memcpy(rows, &scanline_[(i / 3 * channels_ + (grey_ ? 0 : i % 3)) * sample], sample);
      }
    }
    contents_.release_before(contents_.bytes().size());
  }

 private:
  template <class T>
  [[nodiscard]] T tag(std::uint32_t number) const {
    T value = 0;
    TIFFGetFieldDefaulted(tiff_.get(), number, &value);
    return value;
  }

  static std::string_view bytes_of(thandle_t self) { return static_cast<TiffRows*>(self)->contents_.bytes(); }

  static tmsize_t read(thandle_t self, void* to, tmsize_t wanted) {
    toff_t& offset = static_cast<TiffRows*>(self)->offset_;
    const std::string_view bytes = bytes_of(self);
    const std::size_t copied = bytes.copy(static_cast<char*>(to), wanted, std::min<toff_t>(offset, bytes.size()));
    offset += copied;
    return static_cast<tmsize_t>(copied);
  }

  static toff_t seek(thandle_t self, toff_t distance, int whence) {
    toff_t& offset = static_cast<TiffRows*>(self)->offset_;
    return offset = distance + (whence == SEEK_SET ? 0 : (whence == SEEK_CUR ? offset : bytes_of(self).size()));
  }

  static int map(thandle_t self, void** base, toff_t* size) {
    *base = const_cast<char*>(bytes_of(self).data());
    *size = bytes_of(self).size();
    return 1;
  }

  Path file_;
  MappedFile contents_;
  toff_t offset_ = 0;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};
  ImageShape shape_;
  std::size_t channels_ = 0;
  bool grey_ = false;
  std::vector<std::uint8_t> scanline_;
  int next_row_ = 0;
};

}  // namespace

std::unique_ptr<RowReader> open_tiff(const Path& file, const MappedFile& contents) {
  auto rows = std::make_unique<TiffRows>(file, contents);
  const int orientation = rows->orientation();
  return upright(std::move(rows), orientation);
}

}  // namespace vestige::io
