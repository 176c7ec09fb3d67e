#include "host/io/image/tiff_file.h"

#include <algorithm>

namespace vestige::io {

void silence_libtiff() {
  [[maybe_unused]] static const bool kSilenced = (TIFFSetErrorHandler(nullptr), TIFFSetWarningHandler(nullptr), true);
}

TiffFile::TiffFile(const Path& file, MappedFile contents) : contents_(std::move(contents)) {
  silence_libtiff();
  tiff_ = TIFFClientOpen(
      file.c_str(), "r", this, read, [](thandle_t, void*, tmsize_t) -> tmsize_t { return -1; }, seek,
      [](thandle_t) { return 0; }, [](thandle_t self) -> toff_t { return bytes_of(self).size(); }, map,
      [](thandle_t, void*, toff_t) {});
  if (tiff_ == nullptr) fail(file, "is a damaged or cut-off TIFF; copy it again");
}

TiffFile::~TiffFile() { TIFFClose(tiff_); }

std::string_view TiffFile::bytes_of(thandle_t self) { return static_cast<TiffFile*>(self)->contents_.bytes(); }

tmsize_t TiffFile::read(thandle_t self, void* to, tmsize_t wanted) {
  toff_t& offset = static_cast<TiffFile*>(self)->offset_;
  const std::string_view bytes = bytes_of(self);
  const std::size_t copied = bytes.copy(static_cast<char*>(to), wanted, std::min<toff_t>(offset, bytes.size()));
  offset += copied;
  return static_cast<tmsize_t>(copied);
}

toff_t TiffFile::seek(thandle_t self, toff_t distance, int whence) {
  toff_t& offset = static_cast<TiffFile*>(self)->offset_;
  return offset = distance + (whence == SEEK_SET ? 0 : (whence == SEEK_CUR ? offset : bytes_of(self).size()));
}

int TiffFile::map(thandle_t self, void** base, toff_t* size) {
  *base = const_cast<char*>(bytes_of(self).data());
  *size = bytes_of(self).size();
  return 1;
}

}  // namespace vestige::io
