#pragma once

#include "host/base/scratch.h"
#include "host/rti/relightable_rows.h"
#include "kernels/ptm/ptm.h"

namespace vestige::rti {

/// A fit's result. The scale of its bytes depends on the whole image, so it is kept as 16-bit codes, and narrowed as it
/// is read.
class FittedImage final : public RelightableRows {
 public:
  /// There is one scale for each run of codes: a term's RGB samples, or for lptm one of the nine planes.
  FittedImage(Basis basis, ImageShape shape, const std::array<kernels::CodeScale, kernels::kMaxTerms>& scales,
              Scratch& scratch);

  /// `codes` holds the runs of these rows end to end, and `ranges` their extremes.
  void store(int first_row, int count, const std::uint16_t* codes, const kernels::CodeRanges& ranges);

  [[nodiscard]] ImageShape shape() const override { return shape_; }
  [[nodiscard]] Relightable rows(int first, int count) const override;

 private:
  [[nodiscard]] std::size_t offset_of(int run, int row) const;
  [[nodiscard]] std::pair<double, double> extremes_of(int run) const;

  Basis basis_;
  ImageShape shape_;
  int runs_;
  std::size_t row_codes_;
  std::array<kernels::CodeScale, kernels::kMaxTerms> scales_;
  kernels::CodeRanges ranges_;
  Scratch& scratch_;
  std::size_t start_;
};

}  // namespace vestige::rti
