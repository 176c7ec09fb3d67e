#pragma once

#include <functional>

#include "host/base/file.h"
#include "vestige/image.h"

namespace vestige::io {

/// Takes an encoder's bytes as they come. `is_last` comes once.
using ByteSink = std::function<void(std::string_view bytes, bool is_last)>;

inline ByteSink string_sink(std::string& text) {
  return [&text](std::string_view bytes, bool /*is_last*/) { text += bytes; };
}

inline ByteSink file_sink(const Path& file) {
  return [out = std::make_shared<OutputFile>(file)](std::string_view bytes, bool is_last) {
    out->write(bytes);
    if (is_last) out->close();
  };
}

/// Encodes an image from the top down. It is whole with its last row.
class RowWriter {
 public:
  RowWriter() = default;
  RowWriter(const RowWriter&) = delete;
  RowWriter& operator=(const RowWriter&) = delete;
  virtual ~RowWriter() = default;

  virtual void write(const Image& rows) = 0;
};

}  // namespace vestige::io
