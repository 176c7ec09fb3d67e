#pragma once

#include "host/io/file.h"
#include "vestige/relightable.h"

namespace vestige::io {

/// PTM 1.2, RGB, uncompressed. The biases must be whole numbers.
void write_ptm(const Path& file, const Relightable& image);

}  // namespace vestige::io
