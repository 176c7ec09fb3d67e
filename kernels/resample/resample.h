// Bicubic resampling of RGB rows. It has no CUDA twin: it runs between the decoders and the fit, a row at a time.
#pragma once

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// Pixels whose sources are consecutive pixels of one row, as most are under a warp near the identity.
struct PixelRun {
  const void* rows[4];  ///< The rows at -1, 0, 1 and 2, each at the column before the first pixel's source.
  int pixels = 0;
  float first_x = 0, first_y = 0;  ///< How far past its source the first pixel lies, from 0 to 1.
  float step_x = 0, step_y = 0;    ///< How much that grows with each pixel.
};

/// Catmull-Rom, on samples of 8 or 16 bits. It may read and write up to kMaxLanes samples past what it needs.
void resample_run(const PixelRun& run, int bits, void* to);

}  // namespace vestige::kernels
