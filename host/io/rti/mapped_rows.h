#pragma once

#include "host/base/file.h"
#include "host/rti/relightable_rows.h"

namespace vestige::io {

/// Where a file holds one plane's bytes.
struct StoredPlane {
  const char* top_left = nullptr;  ///< Null for a plane of zeros.
  std::ptrdiff_t pixel_step = 0, row_step = 0;
};

/// Reads an uncompressed file's rows when they are asked for. `header` has no rows, and `planes` lie in `contents`.
std::unique_ptr<rti::RelightableRows> mapped_rows(MappedFile contents, Relightable header, int height,
                                                  std::vector<StoredPlane> planes);

}  // namespace vestige::io
