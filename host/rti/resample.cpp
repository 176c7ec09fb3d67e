#include "host/rti/resample.h"

#include "host/rti/color.h"
#include "kernels/runtime/types.h"

namespace vestige::rti {
namespace {

Eigen::Array4f catmull_rom(float t) {
  const Eigen::Array4f cubic(-0.5f, 1.5f, -1.5f, 0.5f);
  const Eigen::Array4f square(1, -2.5f, 2, -0.5f);
  return ((cubic * t + square) * t + Eigen::Array4f(-0.5f, 0, 0.5f, 0)) * t + Eigen::Array4f(0, 1, 0, 0);
}

}  // namespace

Image warp(const Image& source, const Homography& source_from_result, int width, int height) {
  const Eigen::Array2i last(source.shape.width - 1, source.shape.height - 1);
  Image result({width, height, 8});
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const Eigen::Array2d at =
          (source_from_result * Vector3(x, y, 1)).hnormalized().array().max(0).min(last.cast<double>());
      const Eigen::Array2i corner = at.cast<int>();
      const Eigen::Array4f across = catmull_rom(static_cast<float>(at.x() - corner.x()));
      const Eigen::Array4f down = catmull_rom(static_cast<float>(at.y() - corner.y()));
      Eigen::Array4f sum = Eigen::Array4f::Zero();
      for (int j = 0; j < 4; ++j) {
        const std::uint8_t* row = source.pixel(0, std::clamp(corner.y() + j - 1, 0, last.y()));
        for (int i = 0; i < 4; ++i) {
          const std::uint8_t* rgb = row + std::ptrdiff_t{3} * std::clamp(corner.x() + i - 1, 0, last.x());
          sum += Eigen::Array4i(rgb[0], rgb[1], rgb[2], 0).cast<float>() * (across[i] * down[j]);
        }
      }
      std::transform(sum.data(), sum.data() + 3, result.pixel(x, y), to_byte);
    }
  }
  return result;
}

Shrinker::Shrinker(ImageShape source, int longest_side)
    : source_(source),
      factor_(kernels::divide_up(std::max({source.width, source.height, 1}), longest_side)),
      result_({kernels::divide_up(source.width, factor_), kernels::divide_up(source.height, factor_), 8}),
      column_sums_(source.row_samples()) {}

void Shrinker::add_rows(int count, const std::uint8_t* rows) {
  for (int row = 0; row < count; ++row, rows += source_.row_bytes()) {
    if (source_.bits == 8) {
      std::transform(column_sums_.begin(), column_sums_.end(), rows, column_sums_.begin(), std::plus());
    } else {
      for (std::size_t i = 0; i < column_sums_.size(); ++i) column_sums_[i] += rows[2 * i + 1];  // The high byte.
    }
    const int result_row = next_row_ / factor_;
    if (++next_row_ % factor_ != 0 && next_row_ < source_.height) continue;
    for (int x = 0; x < result_.shape.width; ++x) {
      const int columns = std::min(factor_, source_.width - x * factor_);
      for (int channel = 0; channel < 3; ++channel) {
        double sum = 0;
        for (int i = 0; i < columns; ++i) sum += column_sums_[3 * (x * factor_ + i) + channel];
        result_.pixel(x, result_row)[channel] = to_byte(sum / (columns * (next_row_ - result_row * factor_)));
      }
    }
    std::ranges::fill(column_sums_, 0);
  }
}

Image shrink(const Image& source, int longest_side) {
  Shrinker shrinker(source.shape, longest_side);
  shrinker.add_rows(source.shape.height, source.bytes.data());
  return shrinker.result();
}

}  // namespace vestige::rti
