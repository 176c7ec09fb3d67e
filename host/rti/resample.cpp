#include "host/rti/resample.h"

#include "host/rti/color.h"
#include "kernels/runtime/types.h"

namespace vestige::rti {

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
