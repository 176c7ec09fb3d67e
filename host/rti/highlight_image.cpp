#include "host/rti/highlight_image.h"

#include "host/rti/color.h"

namespace vestige::rti {

void HighlightImage::add(const Window& window) {
  const std::lock_guard lock(mutex_);
  if (brightest_.values.size() == 0) brightest_ = window;
  brightest_.values = brightest_.values.max(window.values);
}

Image HighlightImage::draw(const Ball& ball, const std::vector<FoundLight>& photos) const {
  constexpr int kAmpleSide = 900;
  constexpr int kCrossArm = 9;
  const Eigen::ArrayXXf& values = brightest_.values;
  const int zoom = std::max<int>(1, kAmpleSide / std::max(values.rows(), values.cols()));
  Image picture({zoom * static_cast<int>(values.rows()), zoom * static_cast<int>(values.cols()), 8});
  for (int y = 0; y < picture.shape.height; ++y) {
    // Lifted, since these balls are often black on black.
    for (int x = 0; x < picture.shape.width; ++x)
      std::fill_n(picture.pixel(x, y), 3, to_byte(255 * std::pow(values(x / zoom, y / zoom), 0.6)));
  }
  const double scale = static_cast<double>(zoom) / brightest_.factor;
  const auto dot = [&](const Vector2& pixel, const Vector2& offset, Rgb color) {
    const Eigen::Array2i at =
        (((pixel - brightest_.corner_px.cast<double>()).array() + 0.5) * scale + offset.array() - 0.5)
            .floor()
            .cast<int>();
    for (int i = 0; i < 4; ++i) {
      const Eigen::Array2i place = at + Eigen::Array2i(i % 2, i / 2);
      if (place.minCoeff() >= 0 && place.x() < picture.shape.width && place.y() < picture.shape.height)
        std::ranges::copy(color, picture.pixel(place.x(), place.y()));
    }
  };
  const int steps = static_cast<int>(7 * scale * ball.radius_px);
  for (int i = 0; i < steps; ++i)
    dot(ball.center_px + Eigen::Rotation2Dd(2 * std::numbers::pi * i / steps) * Vector2(ball.radius_px, 0), {0, 0},
        {76, 201, 255});
  for (const FoundLight& photo : photos) {
    for (int along = -kCrossArm; photo.highlight_px && along <= kCrossArm; ++along) {
      dot(*photo.highlight_px, Vector2(along, 0), {255, 40, 70});
      dot(*photo.highlight_px, Vector2(0, along), {255, 40, 70});
    }
  }
  return picture;
}

}  // namespace vestige::rti
