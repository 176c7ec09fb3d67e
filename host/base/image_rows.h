#pragma once

#include <memory>

#include "vestige/image.h"

namespace vestige {

/// A reader of an image in memory.
std::unique_ptr<RowReader> reader_of(std::shared_ptr<const Image> image);

Image read_all_rows(RowReader& reader);

}  // namespace vestige
