#include "host/rti/render.h"

#include <stdexcept>

#include "host/rti/basis.h"
#include "host/rti/color.h"
#include "host/rti/resample.h"
#include "kernels/relight/relight.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

/// Some layers of an image, weighted for one light.
class LayerSum {
 public:
  LayerSum(const Relightable& image, const Vector3& light, int first_layer, int end_layer) {
    const Eigen::VectorXd terms = basis_at(image.basis, light.normalized());
    std::array<float, 3> offsets{};
    for (int layer = first_layer; layer < end_layer; ++layer) {
      std::array<float, 3> gains{};
      for (int plane = 3 * layer; plane < 3 * layer + 3; ++plane) {
        const double weight = image.basis != Basis::lptm ? terms[layer] : (layer == 0 ? 1.0 / 255 : terms[plane - 3]);
        gains.at(plane % 3) = static_cast<float>(weight * scale_of(image, plane).scale);
        offsets.at(plane % 3) += static_cast<float>(weight * scale_of(image, plane).value_of(0));
      }
      layers_.push_back({image.layers[layer].bytes.bytes.data(), kernels::ChannelPattern(gains)});
    }
    offsets_ = kernels::ChannelPattern(offsets);
  }

  template <class Level>
  void operator()(std::size_t first, std::size_t count, Level* levels) const {
    kernels::sum_layers(layers_, offsets_, first, count, levels);
  }

 private:
  std::vector<kernels::WeightedLayer> layers_;
  kernels::ChannelPattern offsets_;
};

void draw(const Relightable& image, const Vector3& light, std::uint8_t* lit) {
  constexpr std::size_t kSamplesPerTask = std::size_t{3} << 13;
  const int color_layers = image.basis == Basis::lptm ? 1 : 0;
  const LayerSum color_of(image, light, 0, color_layers);
  const LayerSum levels_of(image, light, color_layers, layer_count(image.basis));
  kernels::parallel_chunks(image.shape().bytes(), kSamplesPerTask, [&](std::size_t first, std::size_t end) {
    if (color_layers == 0 && !image.linear) return levels_of(first, end - first, lit + first);
    std::vector<float> levels(end - first), color(color_layers * levels.size());
    levels_of(first, levels.size(), levels.data());
    color_of(first, color.size(), color.data());
    for (std::size_t i = 0; i < color.size(); i += 3) {
      const float luminance = levels[i] + levels[i + 1] + levels[i + 2];
      for (std::size_t c = 0; c < 3; ++c) levels[i + c] = color[i + c] * luminance;
    }
    for (const float level : levels)
      lit[first++] = to_byte(image.linear ? 255 * srgb_from_linear(level / 255.0) : level);
  });
}

class RelitRows final : public RowReader {
 public:
  RelitRows(ImageShape shape, const Relightable& band, const Vector3& light)
      : shape_(shape), band_(band), light_(light) {}

  [[nodiscard]] ImageShape shape() const override { return shape_; }

  void read_rows(int count, std::uint8_t* rows) override {
    if (count != band_.shape().height) throw std::logic_error("a relit band is read whole");
    draw(band_, light_, rows);
  }

 private:
  ImageShape shape_;
  const Relightable& band_;
  Vector3 light_;
};

}  // namespace

std::unique_ptr<RowReader> relit_rows(ImageShape shape, const Relightable& band, const Vector3& light) {
  return std::make_unique<RelitRows>(shape, band, light);
}

Image render(const Relightable& image, const Vector3& light) {
  Image lit(image.shape());
  draw(image, light, lit.bytes.data());
  return lit;
}

std::vector<Vector3> even_lights(int count) {
  constexpr double kLowestZ = 0.25;
  const double golden_angle = std::numbers::pi * (3 - std::sqrt(5.0));
  std::vector<Vector3> lights;
  for (int i = 0; i < count; ++i) {
    const double z = 1 - (1 - kLowestZ) * (i + 0.5) / count;
    lights.emplace_back(std::sqrt(1 - z * z) * std::cos(i * golden_angle),
                        std::sqrt(1 - z * z) * std::sin(i * golden_angle), z);
  }
  return lights;
}

Relightable shrink(const RelightableRows& image, int longest_side) {
  Relightable small = image.header();
  std::vector shrinkers(small.layers.size(), Shrinker(image.shape(), longest_side));
  image.for_each_band([&](int /*first_row*/, const Relightable& band) {
    kernels::parallel_each(shrinkers.size(), [&](std::size_t k) {
      shrinkers[k].add_rows(band.shape().height, band.layers[k].bytes.bytes.data());
    });
  });
  for (std::size_t k = 0; k < shrinkers.size(); ++k) small.layers[k].bytes = std::move(shrinkers[k]).take();
  return small;
}

}  // namespace vestige::rti
