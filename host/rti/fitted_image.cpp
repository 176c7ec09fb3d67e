#include "host/rti/fitted_image.h"

#include "kernels/runtime/parallel.h"

namespace vestige::rti {

FittedImage::FittedImage(Basis basis, ImageShape shape,
                         const std::array<kernels::CodeScale, kernels::kMaxTerms>& scales, Scratch& scratch)
    : basis_(basis),
      shape_{shape.width, shape.height, 8},
      runs_(basis == Basis::lptm ? 9 : term_count(basis)),
      row_codes_(basis == Basis::lptm ? shape.width : shape.row_samples()),
      scales_(scales),
      scratch_(scratch),
      start_(scratch.reserve(sizeof(std::uint16_t) * row_codes_ * shape.height * runs_)) {}

std::size_t FittedImage::offset_of(int run, int row) const {
  return start_ + sizeof(std::uint16_t) * row_codes_ * (static_cast<std::size_t>(run) * shape_.height + row);
}

std::pair<double, double> FittedImage::extremes_of(int run) const {
  const auto [offset, step] = scales_.at(run);
  return {offset + step * ranges_.at(run).low, offset + step * ranges_.at(run).high};
}

void FittedImage::store(int first_row, int count, const std::uint16_t* codes, const kernels::CodeRanges& ranges) {
  const std::size_t size = count * row_codes_;
  kernels::parallel_each(runs_, [&](std::size_t run) {
    scratch_.write(offset_of(static_cast<int>(run), first_row), codes + run * size, sizeof(std::uint16_t) * size);
    ranges_.at(run).include(ranges.at(run));
  });
}

Relightable FittedImage::rows(int first, int count) const {
  Relightable band = make_relightable(basis_, shape_.width, count);
  const std::size_t size = count * row_codes_;
  std::vector<std::uint16_t> codes(size);
  std::vector<std::uint8_t> plane(basis_ == Basis::lptm ? size : 0);
  for (int run = 0; run < runs_; ++run) {
    const bool is_color = basis_ == Basis::lptm && run < 3;
    const PlaneScale scale = is_color ? PlaneScale{} : std::apply(scale_for_range, extremes_of(run));
    const auto [offset, step] = scales_.at(run);
    const kernels::ByteScale narrowing{static_cast<float>(step / scale.scale),
                                       static_cast<float>(offset / scale.scale + scale.bias)};
    scratch_.read(offset_of(run, first), codes.data(), sizeof(std::uint16_t) * size);
    if (basis_ == Basis::lptm) {
      scale_of(band, run) = scale;
      kernels::quantise(codes.data(), size, narrowing, plane.data());
      if (size > 0) PlaneCopier()(plane.data(), 1, plane_of(band, run), 3, size);
    } else {
      band.layers[run].scales.fill(scale);
      kernels::quantise(codes.data(), size, narrowing, band.layers[run].bytes.bytes.data());
    }
  }
  return band;
}

}  // namespace vestige::rti
