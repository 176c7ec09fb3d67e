#include "host/rti/relightable_rows.h"

#include <fmt/core.h>

#include "kernels/runtime/alongside.h"
#include "kernels/runtime/color.h"
#include "vestige/error.h"

namespace vestige::rti {
namespace {

class WholeRelightable : public RelightableRows {
 public:
  explicit WholeRelightable(const Relightable& image) : image_(image) {}

  [[nodiscard]] ImageShape shape() const override { return image_.shape(); }
  [[nodiscard]] Relightable rows(int first, int count) const override {
    Relightable band = make_relightable(image_.basis, shape().width, count);
    band.linear = image_.linear;
    for (std::size_t k = 0; k < band.layers.size(); ++k) {
      band.layers[k].scales = image_.layers[k].scales;
      std::copy_n(image_.layers[k].bytes.pixel(0, first), band.shape().bytes(), band.layers[k].bytes.bytes.data());
    }
    return band;
  }

 private:
  const Relightable& image_;
};

class OwnedRelightable final : public WholeRelightable {
 public:
  explicit OwnedRelightable(std::unique_ptr<Relightable> image) : WholeRelightable(*image), owned_(std::move(image)) {}

  [[nodiscard]] Relightable take_whole() override { return std::move(*owned_); }

 private:
  std::unique_ptr<Relightable> owned_;
};

}  // namespace

void RelightableRows::for_each_band(const std::function<void(int first_row, const Relightable& band)>& use) const {
  constexpr int kBandPixels = 1 << 18;
  const int count = std::max(kBandPixels / shape().width, 1);
  const int height = shape().height;
  const auto band_at = [&](int first) { return rows(first, std::min(count, height - first)); };
  Relightable band = band_at(0);
  int first = 0;
  for (; first + count < height; first += count) {
    kernels::Ahead<Relightable> next([&] { return band_at(first + count); });
    use(first, band);
    band = next.take();
  }
  use(first, band);
}

std::unique_ptr<RelightableRows> rows_of(const Relightable& image) {
  const ImageShape shape = image.shape();
  const auto is_whole = [&](const RelightableLayer& layer) {
    return layer.bytes.shape == shape && layer.bytes.bytes.size() == shape.bytes();
  };
  if (std::ssize(image.layers) != layer_count(image.basis) || shape.width < 1 || shape.height < 1 || shape.bits != 8 ||
      !std::ranges::all_of(image.layers, is_whole)) {
    throw InputError(fmt::format("a relightable image in {} needs {} layers of one size, at 8 bits",
                                 name_of(image.basis), layer_count(image.basis)));
  }
  return std::make_unique<WholeRelightable>(image);
}

std::unique_ptr<RelightableRows> rows_owning(Relightable image) {
  return std::make_unique<OwnedRelightable>(std::make_unique<Relightable>(std::move(image)));
}

Relightable make_relightable(Basis basis, int width, int height) {
  Relightable image{.basis = basis};
  for (int k = 0; k < layer_count(basis); ++k) image.layers.push_back({Image({width, height, 8}), {}});
  return image;
}

PlaneScale scale_for_range(double low, double high) {
  constexpr double kFinestScale = 1e-3;
  // Rounding the bias up to a whole number costs one of the 255 steps.
  const double scale = std::max((std::max(high, 0.0) - std::min(low, 0.0)) / 254, kFinestScale);
  return {scale, std::ceil(std::max(-low, 0.0) / scale)};
}

PlaneScale common_scale(const std::vector<PlaneScale>& scales) {
  const PlaneScale first{scales.front().scale, std::clamp(std::round(scales.front().bias), 0.0, 255.0)};
  double low = 0;
  double high = 0;
  bool agree = true;
  for (const PlaneScale& scale : scales) {
    agree = agree && scale.scale == first.scale && std::abs(scale.bias - first.bias) < 1e-3;
    low = std::min({low, scale.value_of(0), scale.value_of(255)});
    high = std::max({high, scale.value_of(0), scale.value_of(255)});
  }
  return agree ? first : scale_for_range(low, high);
}

PlaneCopier::PlaneCopier(PlaneScale from, PlaneScale to) {
  for (int byte = 0; byte < 256; ++byte)
    table_[byte] = to.scale == 0 ? byte : kernels::to_byte(from.value_of(byte) / to.scale + to.bias);
}

}  // namespace vestige::rti
