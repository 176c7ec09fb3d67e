// Crops and warps of photos that stream.
#pragma once

#include "host/rti/photo_band.h"
#include "host/rti/resample.h"
#include "kernels/backends/backend.h"
#include "kernels/resample/resample.h"

namespace vestige::rti {

/// Bicubic, or a plain copy where `photo_from_result` is a shift by whole pixels. Beyond the photo, its border holds.
/// It keeps only the photo's rows that its next rows cross.
std::unique_ptr<RowReader> warped_rows(std::unique_ptr<RowReader> photo, const Homography& photo_from_result, int width,
                                       int height, const kernels::Backend& backend = kernels::cpu_backend());

/// Along the edges of the result, a photo that has moved shows nothing. There it gets the pixels of the photo with the
/// nearest light that does.
class GapFiller {
 public:
  GapFiller(std::vector<Homography> photo_from_result, ImageShape photos, const std::vector<Vector3>& lights);

  [[nodiscard]] std::vector<kernels::ByteCopy> copies_for(const Band& band) const;

 private:
  /// The columns of the result's row, from the first up to the second, that lie in the photo.
  [[nodiscard]] std::pair<int, int> span_of(std::size_t photo, int row, int width) const;

  std::vector<Homography> photo_from_result_;
  ImageShape photos_;
  std::vector<std::vector<std::size_t>> donors_;
};

/// Reads bands of warped photos, and fills their gaps. A GPU keeps what it has warped, for the fit.
class WarpedBands {
 public:
  WarpedBands(const GapFiller& gaps, std::size_t band_bytes, const kernels::Backend& backend);

  /// There are two, so that one band is read while the last is fitted.
  [[nodiscard]] std::uint8_t* resident_room(int number) const { return rooms_[number % 2].get(); }

  void read(const std::vector<std::unique_ptr<RowReader>>& photos, const Band& band);

 private:
  const GapFiller& gaps_;
  std::unique_ptr<kernels::PhotoWarper> warper_;
  std::shared_ptr<std::uint8_t> rooms_[2];
};

}  // namespace vestige::rti
