// Parallel projections of a site, for the pages of plans.
#pragma once

#include "host/report/overlay.h"

namespace vestige::report {

/// It holds all of some points: x and y in pixels, z the depth in the same unit.
struct Sheet {
  Eigen::Affine3d pixel_from_world;
  double px_per_m;
  int width, height;

  /// With a scale bar.
  [[nodiscard]] Overlay overlay(const Image& background) const;
};

Sheet sheet_for(const Pose& world_from_viewer, const std::vector<Vector3>& points_m, double border_share);

Image blank_image(int width, int height);
void paint_square(Image& image, const Vector3& center_px, double side_px, const Rgb& color);
Rgb dimmed(const Rgb& color, double brightness);

/// The points from the onlooker's place to `depth_m` ahead of it, as squares that darken with depth.
Image depth_image(const Sheet& sheet, const std::vector<Vector3>& points_m, double side_m, double depth_m);

}  // namespace vestige::report
