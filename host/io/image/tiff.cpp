#include "host/io/image/tiff.h"

#include <algorithm>
#include <cstring>
#include <optional>

#include "host/io/image/tiff_file.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

class TiffRows final : public RowReader {
 public:
  TiffRows(Path file, MappedFile contents)
      : file_(std::move(file)), contents_(std::move(contents)), tiff_(file_, contents_) {
    const auto width = tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH);
    const auto height = tag<std::uint32_t>(TIFFTAG_IMAGELENGTH);
    check_image_size(file_, width, height, contents_.bytes().size());
    shape_ = {static_cast<int>(width), static_cast<int>(height), tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE)};
    channels_ = tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    auto photometric = tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC);
    if (photometric == PHOTOMETRIC_YCBCR && tag<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG) {
      TIFFSetField(tiff_.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      photometric = PHOTOMETRIC_RGB;
    }
    inverted_ = photometric == PHOTOMETRIC_MINISWHITE;
    grey_ = inverted_ || photometric == PHOTOMETRIC_MINISBLACK;
    if ((shape_.bits != 8 && shape_.bits != 16) || !(grey_ || (photometric == PHOTOMETRIC_RGB && channels_ >= 3)) ||
        channels_ < 1 || channels_ > 8 || tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT) != SAMPLEFORMAT_UINT) {
      fail(file_, "is a kind of TIFF that is not read; save it as grey or RGB, with whole numbers of 8 or 16 bits");
    }
    planar_ = channels_ > 1 && tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
    if (TIFFIsTiled(tiff_.get()) != 0) {
      check_image_size(file_, tag<std::uint32_t>(TIFFTAG_TILEWIDTH), tag<std::uint32_t>(TIFFTAG_TILELENGTH),
                       contents_.bytes().size());
      tile_ = {static_cast<int>(tag<std::uint32_t>(TIFFTAG_TILEWIDTH)),
               static_cast<int>(tag<std::uint32_t>(TIFFTAG_TILELENGTH))};
    }
  }

  /// Otherwise it must be read in one call.
  [[nodiscard]] bool streams() const { return !planar_ && !tile_; }
  [[nodiscard]] int orientation() const { return tag<std::uint16_t>(TIFFTAG_ORIENTATION); }
  [[nodiscard]] ImageShape shape() const override { return shape_; }

  void read_rows(int count, std::uint8_t* rows) override {
    const kernels::Profiled profiled(kernels::Work::files);
    const ImageShape piece = tile_.value_or(ImageShape{shape_.width, 1});
    const std::size_t piece_row_bytes = piece.width * (planar_ ? 1 : channels_) * shape_.bits / 8;
    piece_.resize(std::max<std::size_t>(piece_row_bytes * piece.height,
                                        tile_ ? TIFFTileSize64(tiff_.get()) : TIFFScanlineSize64(tiff_.get())));
    for (int plane = 0; plane < (planar_ && !grey_ ? 3 : 1); ++plane) {
      for (int y = 0; y < count; y += piece.height) {
        for (int x = 0; x < shape_.width; x += piece.width) {
          const tmsize_t status = tile_ ? TIFFReadTile(tiff_.get(), piece_.data(), x, y, 0, plane)
                                        : TIFFReadScanline(tiff_.get(), piece_.data(), next_row_ + y, plane);
          if (status < 0) fail(file_, "is damaged or cut off; copy it again");
          for (int row = 0; row < std::min(piece.height, count - y); ++row) {
            std::uint8_t* to = rows + (y + row) * shape_.row_bytes() + 3 * x * shape_.bits / 8;
            const int pixels = std::min(piece.width, shape_.width - x);
            shape_.bits == 8 ? spread<1>(&piece_[row * piece_row_bytes], plane, pixels, to)
                             : spread<2>(&piece_[row * piece_row_bytes], plane, pixels, to);
          }
        }
      }
    }
    next_row_ += count;
    if (inverted_) std::transform(rows, rows + count * shape_.row_bytes(), rows, std::bit_not());
    contents_.release_before(contents_.bytes().size());
  }

 private:
  /// From the file's channels to RGB.
  template <std::size_t kSampleBytes>
  void spread(const std::uint8_t* from, std::size_t plane, std::size_t pixels, std::uint8_t* to) const {
    const std::size_t step = (planar_ ? 1 : channels_) * kSampleBytes;
    for (std::size_t channel = 0; channel < 3; ++channel) {
      if (planar_ && !grey_ && channel != plane) continue;
      const std::uint8_t* first = from + (planar_ || grey_ ? 0 : channel * kSampleBytes);
      for (std::size_t i = 0; i < pixels; ++i)
        std::memcpy(to + (3 * i + channel) * kSampleBytes, first + i * step, kSampleBytes);
    }
  }

  template <class T>
  [[nodiscard]] T tag(std::uint32_t number) const {
    return tiff_.tag<T>(number);
  }

  Path file_;
  MappedFile contents_;
  TiffFile tiff_;
  ImageShape shape_;
  std::size_t channels_ = 0;
  bool grey_ = false;
  bool inverted_ = false;
  bool planar_ = false;
  std::optional<ImageShape> tile_;
  std::vector<std::uint8_t> piece_;  // One row, or one tile.
  int next_row_ = 0;
};

}  // namespace

std::unique_ptr<RowReader> open_tiff(const Path& file, const MappedFile& contents) {
  auto rows = std::make_unique<TiffRows>(file, contents);
  const int orientation = rows->orientation();
  if (!rows->streams()) return turned(std::move(rows), orientation);
  return upright(std::move(rows), orientation);
}

}  // namespace vestige::io
