#pragma once

#include <functional>
#include <memory>

#include "vestige/image.h"

namespace vestige::rti {

/// Photos of one shape that can be read again and again.
struct PhotoStack {
  std::size_t count = 0;
  ImageShape shape;
  std::function<std::unique_ptr<RowReader>(std::size_t photo)> open;
  std::size_t held_bytes = 0;  ///< The most that one of the readers holds.

  /// Calls `read` with each photo's number and reader: on all threads, but on fewer if memory would not hold them.
  void read_each(const std::function<void(std::size_t photo, RowReader& rows)>& read) const;
};

}  // namespace vestige::rti
