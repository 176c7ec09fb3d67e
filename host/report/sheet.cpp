#include "host/report/sheet.h"

#include <fmt/core.h>

#include <algorithm>

namespace vestige::report {

Image blank_image(int width, int height) {
  constexpr Rgb kBackdrop = {32, 34, 39};
  Image image({width, height, 8});
  paint_square(image, Vector3::Zero(), 2.0 * std::max(width, height), kBackdrop);
  return image;
}

void paint_square(Image& image, const Vector3& center_px, double side_px, const Rgb& color) {
  const auto edge = [&](int axis, double side, int end) {
    return static_cast<int>(
        std::lround(std::clamp<double>(center_px[axis] + side * std::max(side_px, 1.0) / 2, 0, end)));
  };
  const int left = edge(0, -1, image.shape.width), right = edge(0, 1, image.shape.width);
  const int top = edge(1, -1, image.shape.height), bottom = edge(1, 1, image.shape.height);
  if (left >= right || top >= bottom) return;
  for (int x = left; x < right; ++x) std::ranges::copy(color, image.pixel(x, top));
  for (int y = top + 1; y < bottom; ++y) std::copy_n(image.pixel(left, top), 3 * (right - left), image.pixel(left, y));
}

Rgb dimmed(const Rgb& color, double brightness) {
  const auto level = [&](int i) { return static_cast<std::uint8_t>(color[i] * brightness); };
  return {level(0), level(1), level(2)};
}

Sheet sheet_for(const Pose& world_from_viewer, const std::vector<Vector3>& points_m, double border_share) {
  constexpr double kLongSidePx = 900;
  const Pose viewer_from_world = world_from_viewer.inverse();
  Eigen::AlignedBox2d held_m;
  for (const Vector3& point_m : points_m) held_m.extend(Vector2((viewer_from_world * point_m).head<2>()));
  Vector2 size_m = held_m.sizes().array() + border_share * held_m.sizes().maxCoeff() + 0.01;
  size_m = size_m.cwiseMax(Vector2(1.1 * size_m.y(), 0.5 * size_m.x()));
  const double px_per_m = kLongSidePx / size_m.x();
  const Vector2 shift_m = size_m / 2 - held_m.center();
  return {Eigen::Scaling(px_per_m) * Eigen::Translation3d(shift_m.x(), shift_m.y(), 0) * viewer_from_world, px_per_m,
          static_cast<int>(kLongSidePx), static_cast<int>(size_m.y() * px_per_m)};
}

Overlay Sheet::overlay(const Image& background) const {
  Eigen::Matrix<double, 3, 4> flat = pixel_from_world.affine();
  flat.row(2) << 0, 0, 0, 1;
  Overlay overlay(background, flat);
  const Eigen::Affine3d world_from_pixel = pixel_from_world.inverse();
  const double bar_m = std::pow(10, std::floor(std::log10(width / 3.0 / px_per_m)));
  const Vector3 bar_end_m = world_from_pixel * Vector3(20 + bar_m * px_per_m, height - 20, 0);
  overlay.add_line({world_from_pixel * Vector3(20, height - 20, 0), bar_end_m}, "ink");
  overlay.add_label(bar_end_m, fmt::format("{:g} m", bar_m), "ink");
  return overlay;
}

Image depth_image(const Sheet& sheet, const std::vector<Vector3>& points_m, double side_m, double depth_m) {
  std::vector<Vector3> pixels;
  for (const Vector3& point_m : points_m) {
    const Vector3 pixel = sheet.pixel_from_world * point_m;
    if (pixel.z() >= 0 && pixel.z() < depth_m * sheet.px_per_m) pixels.push_back(pixel);
  }
  std::ranges::sort(pixels, std::greater(), [](const Vector3& pixel) { return pixel.z(); });
  Image image = blank_image(sheet.width, sheet.height);
  for (const Vector3& pixel : pixels) {
    const double nearness = 1 - pixel.z() / (depth_m * sheet.px_per_m);
    paint_square(image, pixel, 1.2 * side_m * sheet.px_per_m + 0.5,
                 dimmed({190, 186, 176}, 0.22 + 0.78 * nearness * nearness));
  }
  return image;
}

}  // namespace vestige::report
