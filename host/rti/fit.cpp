#include "host/rti/fit.h"

#include <algorithm>
#include <span>

#include "host/rti/basis.h"
#include "host/rti/fitted_image.h"
#include "host/rti/luminance.h"
#include "kernels/runtime/alongside.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"
#include "kernels/shading/shading.h"
#include "vestige/error.h"

namespace vestige::rti {
namespace {

/// Near lamps are scaled so that the typical one has unit strength at the target, which keeps the photos' exposure.
kernels::ShadingSetup shading_setup(const LightModel& lighting, const std::vector<double>& strengths,
                                    ImageShape shape) {
  kernels::ShadingSetup setup{.width = shape.width, .bits = shape.bits, .linear = lighting.linear};
  setup.lamps = kernels::to_points(lighting.near ? lighting.near->positions_m : lighting.lights);
  for (std::size_t i = 0; !lighting.near && i < strengths.size(); ++i)
    setup.lamps.set(i, kernels::to_float3(lighting.lights[i] * strengths[i]));
  if (!lighting.near) return setup;
  NearLamps near = *lighting.near;
  for (std::size_t i = 0; i < strengths.size(); ++i) near.powers[i] *= strengths[i];
  double mean_log_strength = 0;
  for (std::size_t i = 0; i < near.powers.size(); ++i)
    mean_log_strength += std::log(near.powers[i] / (near.positions_m[i] - near.center_m).squaredNorm()) /
                         static_cast<double>(near.powers.size());
  for (const double power : near.powers)
    setup.powers.push_back(static_cast<float>(power / std::exp(mean_log_strength)));
  using kernels::to_float3;
  setup.surface = {to_float3(near.ray_from_pixel.col(2)), to_float3(near.ray_from_pixel.col(0)),
                   to_float3(near.ray_from_pixel.col(1)), to_float3(near.normal / near.normal.dot(near.center_m))};
  return setup;
}

kernels::PtmProjection projection_for(Basis basis, const std::vector<Vector3>& lights, int bits) {
  const Eigen::MatrixXd by_photos = pseudo_inverse(basis, lights).transpose();
  return kernels::make_ptm_projection({by_photos.data(), by_photos.data() + by_photos.size()}, term_count(basis),
                                      static_cast<int>(lights.size()), bits);
}

/// Each pixel's own lights and fall-off can take a coefficient past what the middle's lights allow.
LuminanceSplitter::Scales widened(LuminanceSplitter::Scales scales) {
  for (kernels::CodeScale& scale : scales) scale = {scale.offset - scale.step * kernels::kMaxCode, 3 * scale.step};
  return scales;
}

kernels::CodeRanges ranges_of(std::span<const std::uint16_t> codes, std::size_t runs) {
  const std::size_t size = codes.size() / runs;
  kernels::CodeRanges ranges;
  kernels::parallel_each(runs, [&](std::size_t run) {
    const Eigen::Map<const Eigen::ArrayX<std::uint16_t>> values(&codes[run * size], static_cast<Eigen::Index>(size));
    ranges.at(run) = {values.minCoeff(), values.maxCoeff()};
  });
  return ranges;
}

class BandFitter {
 public:
  BandFitter(const LightModel& lighting, ImageShape shape, int band_rows, const FitOptions& options,
             const kernels::Backend& backend, Scratch& scratch)
      : options_(options), is_near_(lighting.near.has_value()) {
    const kernels::PtmProjection projection = projection_for(options.basis, lighting.lights, shape.bits);
    scales_ = is_near_ ? widened(projection.scales) : projection.scales;
    distant_ = backend.ptm_fitter(projection);
    if (is_near_) near_ = backend.shading_fitter(shading_setup(lighting, {}, shape));
    if (options.on_surface) shading_ = backend.shading_fitter(shading_setup(lighting, lighting.strengths, shape));
    if (options.basis == Basis::lptm) splitter_.emplace(lighting.lights, scales_);
    image_ = std::make_unique<FittedImage>(options.basis, shape, splitter_ ? splitter_->scales() : scales_, scratch);
    for (std::shared_ptr<void>& room : samples_)
      room = distant_->allocate(lighting.lights.size() * band_rows * shape.row_bytes());
    codes_ = distant_->allocate(sizeof(std::uint16_t) * term_count(options.basis) * band_rows * shape.row_samples());
  }

  /// There are two, so that one band is read while the last is fitted.
  [[nodiscard]] std::uint8_t* room_for_band(int number) const {
    return static_cast<std::uint8_t*>(samples_[number % 2].get());
  }

  void fit_terms(const Band& band) {
    const int terms = term_count(options_.basis);
    kernels::CodeRanges ranges;
    const std::span codes(static_cast<std::uint16_t*>(codes_.get()), terms * band.samples());
    if (is_near_) {
      near_->fit_terms(band.for_kernels(), band.first_row, terms, scales_, codes.data());
      ranges = ranges_of(codes, terms);
    } else {
      distant_->fit(band.for_kernels(), codes.data(), ranges);
    }
    if (splitter_) {
      split_codes_.resize(3 * band.samples());
      splitter_->split(codes.data(), band.samples() / 3, split_codes_.data());
      ranges = ranges_of(split_codes_, 9);
    }
    image_->store(band.first_row, band.rows, splitter_ ? split_codes_.data() : codes.data(), ranges);
  }

  void fit_surface(const Band& band) const {
    Image normals({band.shape.width, band.rows, 16});
    Image albedo(normals.shape);
    shading_->fit_normals(band.for_kernels(), band.first_row, reinterpret_cast<std::uint16_t*>(normals.bytes.data()),
                          reinterpret_cast<std::uint16_t*>(albedo.bytes.data()));
    options_.on_surface(normals, albedo);
  }

  std::unique_ptr<FittedImage> take() { return std::move(image_); }

 private:
  const FitOptions& options_;
  bool is_near_;
  LuminanceSplitter::Scales scales_;
  std::unique_ptr<kernels::PtmFitter> distant_;
  std::unique_ptr<kernels::ShadingFitter> near_, shading_;
  std::optional<LuminanceSplitter> splitter_;
  std::unique_ptr<FittedImage> image_;
  std::shared_ptr<void> samples_[2], codes_;
  std::vector<std::uint16_t> split_codes_;
};

/// Whether some sample is brighter than the noise of a capped lens.
bool has_light(const Band& band, std::size_t photos) {
  constexpr int kDarkest = 2;
  const std::size_t step = band.shape.bits / 8;
  for (const std::uint8_t* high_byte = band.bytes + step - 1; high_byte < band.row(photos); high_byte += step) {
    if (*high_byte > kDarkest) return true;
  }
  return false;
}

}  // namespace

std::unique_ptr<RelightableRows> fit(const Photos& photos, const LightModel& lighting, const FitOptions& options,
                                     const kernels::Backend& backend, Scratch& scratch) {
  if (photos.empty() || photos.size() != lighting.lights.size()) throw InputError("each photo needs one light");
  const ImageShape shape = photos.front()->shape();
  if (std::ranges::any_of(photos, [&](const auto& photo) { return photo->shape() != shape; }))
    throw InputError("the photos differ in size or depth");
  const int band_rows = static_cast<int>(
      std::clamp<std::size_t>(options.band_bytes / (photos.size() * shape.row_bytes()), 1, shape.height));
  BandFitter fitter(lighting, shape, band_rows, options, backend, scratch);
  std::optional<WarpedBands> warped;
  if (options.gaps) warped.emplace(*options.gaps, photos.size() * band_rows * shape.row_bytes(), backend);
  const auto band_at = [&](int row) {
    return Band{shape, row, std::min(band_rows, shape.height - row), fitter.room_for_band(row / band_rows),
                warped ? warped->resident_room(row / band_rows) : nullptr};
  };
  const auto read = [&](int row) {
    if (row >= shape.height) return;
    const Band band = band_at(row);
    if (options.before_reading) options.before_reading(row, band.rows);
    if (warped) return warped->read(photos, band);
    kernels::parallel_each(photos.size(), [&](std::size_t i) { photos[i]->read_rows(band.rows, band.row(i)); });
  };
  bool is_lit = false;
  const auto fit_band = [&](const Band& band) {
    if (options.on_photos) options.on_photos(band);
    is_lit = is_lit || has_light(band, photos.size());
    fitter.fit_terms(band);
    if (options.on_surface) fitter.fit_surface(band);
  };
  read(0);
  for (int row = 0; row < shape.height; row += band_rows)
    kernels::alongside([&] { fit_band(band_at(row)); }, [&] { read(row + band_rows); });
  if (!is_lit) throw InputError("all the photos are black, and so would the result be");
  return fitter.take();
}

}  // namespace vestige::rti
