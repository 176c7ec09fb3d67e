// Bicubic resampling of RGB rows.
#pragma once

#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// Pixels whose sources are consecutive pixels of one row, as most are under a warp near the identity.
struct PixelRun {
  std::size_t rows[4];  ///< The bytes where the rows at -1, 0, 1 and 2 have the column before the first pixel's source.
  std::size_t to = 0;   ///< The first pixel's byte in the result.
  int pixels = 0;
  float first_x = 0, first_y = 0;  ///< How far past its source the first pixel lies, from 0 to 1.
  float step_x = 0, step_y = 0;    ///< How much that grows with each pixel.
};

struct ByteCopy {
  std::size_t from, to, bytes;
};

/// Bytes of the host's, and room for a GPU's own copy of them if the next family is to find them there.
struct Rows {
  std::uint8_t* on_host = nullptr;
  std::size_t bytes = 0;
  std::uint8_t* resident = nullptr;
};

class PhotoWarper : public Resource {
 public:
  /// How many rows of the result are worth one call.
  [[nodiscard]] virtual int rows_at_once() const = 0;

  /// Catmull-Rom, on samples of 8 or 16 bits. The runs cover `result`, in order. `source` ends with kWarpSlackBytes
  /// that no run needs.
  virtual void resample(const std::vector<std::uint8_t>& source, const std::vector<PixelRun>& runs, int bits,
                        Rows result) = 0;

  /// It is null on the CPU.
  virtual std::shared_ptr<std::uint8_t> resident_room(std::size_t bytes) = 0;

  /// Brings the resident copy of `stale` up to date, and then makes the copies within `all`, on both sides. None may
  /// write what another reads.
  virtual void patch(const std::vector<Rows>& stale, const std::vector<ByteCopy>& copies, Rows all) = 0;
};

constexpr std::size_t kWarpSlackBytes = 64;

std::unique_ptr<PhotoWarper> make_cpu_photo_warper();
std::unique_ptr<PhotoWarper> make_cuda_photo_warper();

}  // namespace vestige::kernels
