#pragma once

#include "kernels/ptm/ptm.h"
#include "vestige/image.h"

namespace vestige::rti {

/// The same rows of every photo.
struct Band {
  ImageShape shape;  ///< Of a whole photo.
  int first_row = 0;
  int rows = 0;
  std::uint8_t* bytes = nullptr;
  std::uint8_t* resident = nullptr;  ///< A GPU's own copy, if it has one.

  [[nodiscard]] std::size_t samples() const { return rows * shape.row_samples(); }
  [[nodiscard]] std::uint8_t* row(std::size_t photo, int index = 0) const {
    return bytes + (photo * rows + index) * shape.row_bytes();
  }
  [[nodiscard]] kernels::PhotoBand for_kernels() const { return {bytes, samples(), samples(), resident}; }
};

}  // namespace vestige::rti
