#include "host/rti/window.h"

#include <algorithm>
#include <numeric>

namespace vestige::rti {
namespace {

/// Adds `count` rows of one row of squares. The columns are summed first, since that is vectorised.
template <class Sample, class Sum>
void add_square_rows(const Sample* rows, std::size_t pitch, int count, int factor, Eigen::Ref<Eigen::ArrayXf> values) {
  const float scale = 1 / (3.0f * static_cast<float>(factor * factor) * std::numeric_limits<Sample>::max());
  const auto add_up = [&](const auto* sums) {
    if (factor == 1) {
      for (Eigen::Index i = 0; i < values.size(); ++i)
        values[i] += scale * static_cast<float>(sums[3 * i] + sums[3 * i + 1] + sums[3 * i + 2]);
      return;
    }
    for (float& value : values) {
      value += scale * static_cast<float>(std::accumulate(sums, sums + 3 * factor, std::uint64_t{0}));
      sums += 3 * factor;
    }
  };
  if (count == 1) return add_up(rows);
  thread_local std::vector<Sum> columns;
  columns.assign(rows, rows + 3 * factor * values.size());
  for (int row = 1; row < count; ++row)
    std::transform(columns.begin(), columns.end(), rows + row * pitch, columns.begin(), std::plus());
  add_up(columns.data());
}

}  // namespace

PixelBox square_about(const Vector2& center_px, double side_px) {
  return {(center_px.array() - side_px / 2).floor().cast<int>(), (center_px.array() + side_px / 2).ceil().cast<int>()};
}

Window::Window(const PixelBox& box, int pixels_per_value, ImageShape photo) : factor(pixels_per_value) {
  const PixelBox inside = box.intersection(box_of(photo));
  if (inside.isEmpty()) return;
  corner_px = inside.min();
  values.setZero(inside.sizes().x() / factor, inside.sizes().y() / factor);
}

void Window::add_rows(ImageShape photo, int first_row, int count, const std::uint8_t* rows) {
  const int end = std::min<int>(first_row + count, corner_px.y() + factor * values.cols());
  for (int y = std::max(first_row, corner_px.y()), some = 0; y < end; y += some) {
    constexpr int kMostRowsInSum = 256;
    const std::uint8_t* row = rows + (y - first_row) * photo.row_bytes();
    const int column = (y - corner_px.y()) / factor;
    some = std::min({end - y, corner_px.y() + (column + 1) * factor - y, kMostRowsInSum});
    if (photo.bits == 8) {
      add_square_rows<std::uint8_t, std::uint16_t>(row + 3 * corner_px.x(), photo.row_samples(), some, factor,
                                                   values.col(column));
    } else {
      add_square_rows<std::uint16_t, std::uint32_t>(reinterpret_cast<const std::uint16_t*>(row) + 3 * corner_px.x(),
                                                    photo.row_samples(), some, factor, values.col(column));
    }
  }
}

Window Window::halved() const {
  Window half;
  half.corner_px = corner_px;
  half.factor = 2 * factor;
  half.values = Eigen::ArrayXXf::NullaryExpr(values.rows() / 2, values.cols() / 2, [&](Eigen::Index x, Eigen::Index y) {
    return values.block<2, 2>(2 * x, 2 * y).mean();
  });
  return half;
}

void fill_windows(RowReader& photo, std::vector<Window>& windows) {
  constexpr int kUsualBandRows = 16;
  const int factor = windows.empty() ? 1 : std::min(windows[0].factor, kUsualBandRows);
  const int band_rows = kUsualBandRows / factor * factor;  // Whole squares are quicker to add.
  const ImageShape shape = photo.shape();
  int end = 0;
  for (const Window& window : windows)
    end = std::max<int>(end, window.corner_px.y() + window.factor * window.values.cols());
  std::vector<std::uint8_t> rows(band_rows * shape.row_bytes());
  for (int row = 0; row < end; row += band_rows) {
    const int count = std::min(band_rows, end - row);
    photo.read_rows(count, rows.data());
    for (Window& window : windows) window.add_rows(shape, row, count, rows.data());
  }
}

Window fill_window(RowReader& photo, Window empty) {
  std::vector windows{std::move(empty)};
  fill_windows(photo, windows);
  return std::move(windows.front());
}

void blur(Eigen::Ref<Eigen::ArrayXXf> values, std::initializer_list<int> gaps) {
  const Eigen::Index width = values.rows();
  const Eigen::Index height = values.cols();
  if (values.size() == 0) return;
  Eigen::ArrayXXf padded;
  for (const Eigen::Index gap : gaps) {
    padded.resize(width + 2 * gap, height);
    for (Eigen::Index y = 0; y < height; ++y) {
      padded.col(y).segment(gap, width) = 2 * values.col(y) + values.col(std::max<Eigen::Index>(y - gap, 0)) +
                                          values.col(std::min(y + gap, height - 1));
      padded.col(y).head(gap) = padded(gap, y);
      padded.col(y).tail(gap) = padded(gap + width - 1, y);
    }
    values = (2 * padded.middleRows(gap, width) + padded.topRows(width) + padded.bottomRows(width)) * 0.0625f;
  }
}

}  // namespace vestige::rti
