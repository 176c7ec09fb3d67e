#pragma once

#include "host/io/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

struct CloudFile {
  Cloud cloud;
  std::size_t dropped = 0;  ///< Returns at NaN, at infinity or at (0, 0, 0).
};

/// Chooses the reader by the file's extension.
CloudFile read_cloud(const Path& file);

/// The clouds in `folder`, in natural order.
std::vector<Path> list_clouds(const Path& folder);

}  // namespace vestige::io
