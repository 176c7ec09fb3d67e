// From points to pixels and back, in OpenCV's model.
#pragma once

#include <algorithm>
#include <optional>

#include "vestige/lens.h"

namespace vestige::geometry {

Vector2 pixel_of(const Lens& lens, const Vector3& in_camera_m);

/// Where the pixel's ray meets the plane z = 1. Nothing if no ray within `radius` of the axis leads to it.
std::optional<Vector2> ray_of(const Lens& lens, const Vector2& pixel, double radius);

/// On the plane z = 1, before distortion.
struct LensReach {
  double radius;              ///< A little past the image's corners, or where the model folds back.
  Eigen::AlignedBox2d field;  ///< It covers the image.
};

LensReach reach_of(const Lens& lens);

/// Of each pixel, by rows, with a z of 1. One that the model does not reach gets zeros.
std::vector<Vector3> pixel_rays(const Lens& lens);

bool is_same_lens(const Lens& a, const Lens& b);

/// For the kernels' views.
template <class View>
void set_lens(View& view, const Lens& lens, double radius) {
  view.width = lens.width;
  view.height = lens.height;
  view.focal_x_px = static_cast<float>(lens.focal_px.x());
  view.focal_y_px = static_cast<float>(lens.focal_px.y());
  view.center_x_px = static_cast<float>(lens.center_px.x());
  view.center_y_px = static_cast<float>(lens.center_px.y());
  view.most_squared_radius = static_cast<float>(radius * radius);
  std::ranges::copy(lens.distortion, view.distortion);
}

}  // namespace vestige::geometry
