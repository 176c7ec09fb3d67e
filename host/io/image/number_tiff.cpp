#include "host/io/image/number_tiff.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "host/base/text.h"
#include "host/io/image/image_file.h"
#include "host/io/image/tiff_file.h"

namespace vestige::io {
namespace {

using Loader = float (*)(const std::uint8_t*);

template <class T>
float load(const std::uint8_t* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return static_cast<float>(value);
}

/// Null for a page of another kind.
Loader loader_for(const TiffFile& tiff) {
  if (tiff.tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) != 1) return nullptr;
  const auto bits = tiff.tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
  const auto format = tiff.tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
  if (format == SAMPLEFORMAT_IEEEFP) return bits == 32 ? load<float> : (bits == 64 ? load<double> : nullptr);
  if (format == SAMPLEFORMAT_INT) return bits == 16 ? load<std::int16_t> : (bits == 32 ? load<std::int32_t> : nullptr);
  return format == SAMPLEFORMAT_UINT && bits == 16 ? load<std::uint16_t> : nullptr;
}

/// GDAL's mark. libtiff knows the tag in some versions, and then gives it without a count.
float no_data_in(const TiffFile& tiff) {
  constexpr std::uint32_t kNoDataTag = 42113;
  const TIFFField* field = TIFFFindField(tiff.get(), kNoDataTag, TIFF_ASCII);
  std::uint32_t count = 0;
  const char* text = nullptr;
  if (field == nullptr) return NAN;
  const bool has_count = TIFFFieldPassCount(field) != 0;
  if ((has_count ? TIFFGetField(tiff.get(), kNoDataTag, &count, &text) : TIFFGetField(tiff.get(), kNoDataTag, &text)) ==
          0 ||
      text == nullptr)
    return NAN;
  return static_cast<float>(parse_number(trim({text, ::strnlen(text, has_count ? count : 64)})).value_or(NAN));
}

}  // namespace

NumberTiff::NumberTiff(Path file, const MappedFile& contents)
    : file_(std::move(file)), file_bytes_(contents.bytes().size()) {
  if (!contents.bytes().starts_with("II") && !contents.bytes().starts_with("MM")) return;
  tiff_ = std::make_shared<TiffFile>(file_, contents);
  const bool has_counts = loader_for(*tiff_) == load<std::uint16_t>;
  do {
    if (loader_for(*tiff_) != nullptr && (tiff_->tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) == 0)
      pages_.push_back(TIFFCurrentDirOffset(tiff_->get()));
  } while (TIFFReadDirectory(tiff_->get()) != 0);
  if (has_counts && pages_.size() == 1) pages_.clear();
}

NumberImage NumberTiff::page(std::size_t index) const {
  const TiffFile& tiff = *tiff_;
  const Loader loader = TIFFSetSubDirectory(tiff.get(), pages_.at(index)) != 0 ? loader_for(tiff) : nullptr;
  if (loader == nullptr) fail(file_, "is damaged or cut off; copy it again");
  const auto width = tiff.tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH), height = tiff.tag<std::uint32_t>(TIFFTAG_IMAGELENGTH);
  const bool is_tiled = TIFFIsTiled(tiff.get()) != 0;
  const std::uint32_t across = is_tiled ? tiff.tag<std::uint32_t>(TIFFTAG_TILEWIDTH) : width;
  const std::uint32_t down = is_tiled ? tiff.tag<std::uint32_t>(TIFFTAG_TILELENGTH) : 1;
  check_image_size(file_, width, height, file_bytes_);
  check_image_size(file_, across, down, file_bytes_);
  const auto format = tiff.tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
  const char* description = tiff.tag<const char*>(TIFFTAG_IMAGEDESCRIPTION);
  using enum NumberImage::Stored;
  NumberImage image{static_cast<int>(width),
                    static_cast<int>(height),
                    format == SAMPLEFORMAT_IEEEFP ? reals : (format == SAMPLEFORMAT_INT ? signed_counts : counts),
                    {},
                    description != nullptr ? description : ""};
  const std::size_t bytes = tiff.tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE) / 8;
  const float no_data = no_data_in(tiff);
  std::vector<std::uint8_t> piece(std::max<std::size_t>(
      bytes * across * down, is_tiled ? TIFFTileSize64(tiff.get()) : TIFFScanlineSize64(tiff.get())));
  for (std::uint32_t top = 0; top < height; top += down) {
    for (std::uint32_t left = 0; left < width; left += across) {
      if ((is_tiled ? TIFFReadTile(tiff.get(), piece.data(), left, top, 0, 0)
                    : TIFFReadScanline(tiff.get(), piece.data(), top, 0)) < 0)
        fail(file_, "is damaged or cut off; copy it again");
      image.values.resize(std::size_t{width} * std::min(top + down, height));
      for (std::size_t y = 0; y < std::min(down, height - top); ++y) {
        for (std::size_t x = 0; x < std::min(across, width - left); ++x) {
          const float value = loader(&piece[(y * across + x) * bytes]);
          image.values[(top + y) * width + left + x] = value == no_data ? NAN : value;
        }
      }
    }
  }
  return image;
}

void write_number_tiff(const Path& file, const NumberImage& image) {
  silence_libtiff();
  const std::unique_ptr<TIFF, void (*)(TIFF*)> tiff(TIFFOpen(file.c_str(), "w"), TIFFClose);
  if (!tiff) fail_to_write(file, errno);
  for (const auto& [tag, value] : {std::pair{TIFFTAG_IMAGEWIDTH, image.width},
                                   {TIFFTAG_IMAGELENGTH, image.height},
                                   {TIFFTAG_ROWSPERSTRIP, image.height},
                                   {TIFFTAG_BITSPERSAMPLE, 32},
                                   {TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP},
                                   {TIFFTAG_SAMPLESPERPIXEL, 1},
                                   {TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK},
                                   {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG}})
    TIFFSetField(tiff.get(), tag, value);
  TIFFSetField(tiff.get(), TIFFTAG_IMAGEDESCRIPTION, image.description.c_str());
  const auto bytes = static_cast<tmsize_t>(sizeof(float) * image.values.size());
  if (TIFFWriteRawStrip(tiff.get(), 0, const_cast<float*>(image.values.data()), bytes) != bytes ||
      TIFFFlush(tiff.get()) == 0)
    fail_to_write(file, errno);
}

}  // namespace vestige::io
