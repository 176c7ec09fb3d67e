#include "host/rti/render.h"

#include "host/rti/basis.h"
#include "host/rti/color.h"
#include "host/rti/resample.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

class RelitRows final : public RowReader {
 public:
  RelitRows(const Relightable& image, const Vector3& light) : image_(image) {
    const Eigen::VectorXd terms = basis_at(image.basis, light.normalized());
    for (int plane = 0; plane < 3 * layer_count(image.basis); ++plane) {
      const double weight = image.basis != Basis::lptm ? terms[plane / 3] : (plane < 3 ? 1.0 / 255 : terms[plane - 3]);
      const PlaneScale scale = scale_of(image, plane);
      gains_.push_back(static_cast<float>(weight * scale.scale));
      offsets_.push_back(static_cast<float>(weight * scale.value_of(0)));
    }
  }

  [[nodiscard]] ImageShape shape() const override { return image_.shape(); }

  void read_rows(int count, std::uint8_t* rows) override {
    kernels::parallel_chunks(count, 8, [&](std::size_t begin, std::size_t end) {
      for (std::size_t y = begin; y < end; ++y)
        draw_row(next_row_ + static_cast<int>(y), rows + y * shape().row_bytes());
    });
    next_row_ += count;
  }

 private:
  void add_layer(std::size_t layer, int y, std::vector<float>& sums) const {
    const std::uint8_t* bytes = image_.layers[layer].bytes.pixel(0, y);
    const std::array gain{gains_[3 * layer], gains_[3 * layer + 1], gains_[3 * layer + 2]};
    const std::array offset{offsets_[3 * layer], offsets_[3 * layer + 1], offsets_[3 * layer + 2]};
    for (std::size_t i = 0; i < sums.size(); i += 3) {
      for (std::size_t c = 0; c < 3; ++c) sums[i + c] += gain[c] * static_cast<float>(bytes[i + c]) + offset[c];
    }
  }

  void draw_row(int y, std::uint8_t* row) const {
    const bool has_color_layer = image_.basis == Basis::lptm;
    std::vector<float> levels(shape().row_samples());
    for (std::size_t layer = has_color_layer ? 1 : 0; layer < image_.layers.size(); ++layer)
      add_layer(layer, y, levels);
    if (has_color_layer) {
      std::vector<float> color(levels.size());
      add_layer(0, y, color);
      for (std::size_t i = 0; i < levels.size(); i += 3) {
        const float luminance = levels[i] + levels[i + 1] + levels[i + 2];
        for (std::size_t c = 0; c < 3; ++c) levels[i + c] = color[i + c] * luminance;
      }
    }
    for (const float level : levels) *row++ = to_byte(image_.linear ? 255 * srgb_from_linear(level / 255.0) : level);
  }

  const Relightable& image_;
  std::vector<float> gains_, offsets_;
  int next_row_ = 0;
};

}  // namespace

std::unique_ptr<RowReader> relit_rows(const Relightable& image, const Vector3& light) {
  return std::make_unique<RelitRows>(image, light);
}

Image render(const Relightable& image, const Vector3& light) {
  Image lit(image.shape());
  relit_rows(image, light)->read_rows(lit.shape.height, lit.bytes.data());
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
