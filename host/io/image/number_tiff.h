// TIFFs of one number a pixel, such as a temperature, in one page or several.
#pragma once

#include "host/base/file.h"

namespace vestige::io {

class TiffFile;

struct NumberImage {
  enum class Stored { counts, signed_counts, reals };

  int width = 0;
  int height = 0;
  Stored stored = Stored::reals;
  std::vector<float> values;  ///< NaN for the file's mark of no data.
  std::string description;
};

class NumberTiff {
 public:
  /// Throws InputError for a damaged TIFF.
  NumberTiff(Path file, const MappedFile& contents);

  /// Without previews. 0 for a file that is no TIFF, or has a picture: colours, 8 bits, or one page of plain 16.
  [[nodiscard]] std::size_t size() const { return pages_.size(); }
  [[nodiscard]] NumberImage page(std::size_t index) const;

 private:
  Path file_;
  std::size_t file_bytes_;
  std::shared_ptr<TiffFile> tiff_;
  std::vector<std::uint64_t> pages_;  // The offsets of their directories.
};

/// As 32-bit floats.
void write_number_tiff(const Path& file, const NumberImage& image);

}  // namespace vestige::io
