// libtiff on a file that is mapped.
#pragma once

#include <tiffio.h>

#include "host/base/file.h"

namespace vestige::io {

class TiffFile {
 public:
  /// Throws InputError.
  TiffFile(const Path& file, MappedFile contents);
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;
  ~TiffFile();

  [[nodiscard]] TIFF* get() const { return tiff_; }

  template <class T>
  [[nodiscard]] T tag(std::uint32_t number) const {
    T value{};
    TIFFGetFieldDefaulted(tiff_, number, &value);
    return value;
  }

 private:
  static std::string_view bytes_of(thandle_t self);
  static tmsize_t read(thandle_t self, void* to, tmsize_t wanted);
  static toff_t seek(thandle_t self, toff_t distance, int whence);
  static int map(thandle_t self, void** base, toff_t* size);

  MappedFile contents_;
  toff_t offset_ = 0;
  TIFF* tiff_;
};

/// libtiff before 4.5 can only be silenced for the whole process.
void silence_libtiff();

}  // namespace vestige::io
