#include "host/rti/fit.h"

#include <algorithm>

#include "host/rti/basis.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::rti {
namespace {

/// A .ptm file's bias is a byte, so the range must hold 0; and a whole number, which costs one of the 255 steps.
RelightableTerm term_for(kernels::CodeRange range, kernels::CodeScale codes, ImageShape shape) {
  constexpr double kFinestScale = 1e-3;
  const double low = std::min(codes.offset + codes.step * range.low, 0.0);
  const double high = std::max(codes.offset + codes.step * range.high, 0.0);
  RelightableTerm term{.scale = std::max((high - low) / 254, kFinestScale)};
  term.bias = std::ceil(-low / term.scale);
  term.bytes.shape = {shape.width, shape.height, 8};
  term.bytes.bytes.reserve(3 * shape.pixels());
  return term;
}

/// Frees each band as it goes, so the codes and the bytes are never both whole in memory.
std::vector<RelightableTerm> quantise(std::vector<std::vector<std::uint16_t>> bands, const kernels::CodeRanges& ranges,
                                      const kernels::PtmProjection& projection, ImageShape shape,
                                      kernels::PtmFitter& fitter) {
  std::vector<RelightableTerm> terms;
  terms.reserve(projection.terms);
  for (int k = 0; k < projection.terms; ++k) terms.push_back(term_for(ranges[k], projection.scales[k], shape));
  for (std::vector<std::uint16_t>& band : bands) {
    const std::size_t samples = band.size() / terms.size();
    for (std::size_t k = 0; k < terms.size(); ++k) {
      const auto [offset, step] = projection.scales[k];
      const kernels::ByteScale scale{static_cast<float>(step / terms[k].scale),
                                     static_cast<float>(offset / terms[k].scale + terms[k].bias)};
      std::vector<std::uint8_t>& bytes = terms[k].bytes.bytes;
      bytes.resize(bytes.size() + samples);
      fitter.quantise(&band[k * samples], samples, scale, &bytes[bytes.size() - samples]);
    }
    band = std::vector<std::uint16_t>();
  }
  return terms;
}

}  // namespace

Fit fit(const std::vector<std::unique_ptr<RowReader>>& photos, const Lighting& lighting, const FitOptions& options,
        const kernels::Backend& backend) {
  if (photos.size() != lighting.lights.size()) throw InputError("each photo needs one light");
  const std::vector<double> weights = pseudo_inverse(options.basis, lighting.lights);
  const ImageShape shape = photos.front()->shape();
  if (std::ranges::any_of(photos, [&](const auto& photo) { return photo->shape() != shape; })) {
    throw InputError("the photos differ in size or depth");
  }
  const kernels::PtmProjection projection =
      kernels::make_ptm_projection(weights, term_count(options.basis), static_cast<int>(photos.size()), shape.bits);
  const auto fitter = backend.ptm_fitter(projection);
  const NormalFitter normal_fitter(lighting, shape);
  Fit result{.relightable = {.basis = options.basis}};
  if (options.normals) result.normal_map = Image({shape.width, shape.height, 16});

  const int band_rows = static_cast<int>(
      std::clamp<std::size_t>(options.band_bytes / (photos.size() * shape.row_bytes()), 1, shape.height));
  std::vector<std::uint8_t> samples(photos.size() * band_rows * shape.row_bytes());
  std::vector<std::vector<std::uint16_t>> codes;
  kernels::CodeRanges ranges;
  bool has_light = false;
  for (int row = 0; row < shape.height; row += band_rows) {
    const int rows = std::min(band_rows, shape.height - row);
    kernels::parallel_each(
        photos.size(), [&](std::size_t i) { photos[i]->read_rows(rows, &samples[i * band_rows * shape.row_bytes()]); });
    has_light = has_light || std::ranges::any_of(samples, [](std::uint8_t byte) { return byte != 0; });
    const kernels::PhotoBand band{samples.data(), rows * shape.row_samples(), band_rows * shape.row_samples()};
    fitter->fit(band, codes.emplace_back(projection.terms * band.samples).data(), ranges);
    if (options.normals) normal_fitter.fit(band, row, result.normal_map);
  }
  if (!has_light) throw InputError("all the photos are black");
  result.relightable.terms = quantise(std::move(codes), ranges, projection, shape, *fitter);
  return result;
}

}  // namespace vestige::rti
