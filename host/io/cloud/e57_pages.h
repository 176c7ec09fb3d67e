// E57's lowest layer: pages that each end in a checksum. Physical offsets count the checksums; logical ones do not.
#pragma once

#include "host/base/file.h"

namespace vestige::io {

class E57Pages {
 public:
  /// Throws InputError for a wrong header, length or checksum.
  explicit E57Pages(const Path& file);

  [[nodiscard]] std::string xml() const;
  [[nodiscard]] static std::size_t logical(std::size_t physical);
  [[nodiscard]] std::size_t logical_size() const { return logical(contents_.bytes().size()); }

  /// Throws InputError where the file ends too soon.
  [[nodiscard]] std::string read(std::size_t logical_offset, std::size_t count) const;

  /// Lets the system drop all pages from memory. They stay readable.
  void release() const { contents_.release_before(contents_.bytes().size()); }

 private:
  Path file_;
  MappedFile contents_;
};

class E57PageWriter {
 public:
  explicit E57PageWriter(const Path& file);

  void write(std::string_view bytes);

  /// Where the byte `ahead` of the next one will lie.
  [[nodiscard]] std::size_t physical_offset(std::size_t ahead = 0) const;

  /// Ends the file with its XML, and fills in its header.
  void close(std::string_view xml);

 private:
  void write_page(std::string_view payload);

  OutputFile out_;
  std::string page_, first_page_;
  std::size_t logical_size_ = 0;
};

}  // namespace vestige::io
