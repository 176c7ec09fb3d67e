#pragma once

#include <optional>
#include <string>

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::report {

/// An image with lines and marks of the world drawn over it, as SVG. `style` is a class of the page's style sheet.
class Overlay {
 public:
  /// `pixel_from_world` takes homogeneous points to homogeneous pixels, whose last entry is above 0 in front.
  /// A coarse background is drawn `zoom` times as large, so that lines and dots keep their width.
  Overlay(const Image& background, Eigen::Matrix<double, 3, 4> pixel_from_world, double zoom = 1);

  void add_line(const std::vector<Vector3>& points_m, std::string_view style);
  void add_dot(const Vector3& point_m, double radius_px, std::string_view style);
  void add_label(const Vector3& point_m, std::string_view text, std::string_view style);
  void add_box(const Box& box, std::string_view style);

  [[nodiscard]] std::string svg(std::string_view description) const;

 private:
  [[nodiscard]] std::optional<Vector2> project(const Vector3& point_m) const;

  double zoom_;
  Vector2 size_;
  Eigen::Matrix<double, 3, 4> pixel_from_world_;
  std::string elements_;
};

}  // namespace vestige::report
