// Small grey cuts of a photo, gathered while its rows stream past. They stand in for the photo wherever all photos must
// be in memory at once.
#pragma once

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::rti {

/// Pixels from `min` up to, but not including, `max`.
using PixelBox = Eigen::AlignedBox2i;

inline PixelBox box_of(ImageShape shape) {
  return {Eigen::Vector2i::Zero(), Eigen::Vector2i(shape.width, shape.height)};
}

/// A square of `side_px` about `center_px`.
PixelBox square_about(const Vector2& center_px, double side_px);

struct Window {
  Eigen::Vector2i corner_px = Eigen::Vector2i::Zero();
  int factor = 1;          ///< Each value is the mean of a square of this many pixels a side.
  Eigen::ArrayXXf values;  ///< Indexed (x, y): the mean of red, green and blue as stored, from 0 to 1.

  Window() = default;

  /// Black. It holds the whole squares of `box` that lie in the photo.
  Window(const PixelBox& box, int pixels_per_value, ImageShape photo);

  /// Adds those of the photo's `count` rows from `first_row` on that it covers.
  void add_rows(ImageShape photo, int first_row, int count, const std::uint8_t* rows);

  /// With twice the factor.
  [[nodiscard]] Window halved() const;

  [[nodiscard]] Vector2 pixel_of(const Vector2& index) const {
    return corner_px.cast<double>().array() + (index.array() + 0.5) * factor - 0.5;
  }
};

/// Reads `photo` as far as the windows reach.
void fill_windows(RowReader& photo, std::vector<Window>& windows);
Window fill_window(RowReader& photo, Window empty);

/// A 1-2-1 filter both ways for each of `gaps`, with its taps that far apart. Beyond the border, the border holds.
void blur(Eigen::Ref<Eigen::ArrayXXf> values, std::initializer_list<int> gaps);

}  // namespace vestige::rti
