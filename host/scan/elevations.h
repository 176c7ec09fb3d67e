#pragma once

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::scan {

/// The four sides of a site, each as it is seen from the site's middle in parallel projection. Nearer surfaces are
/// lighter, and steps in depth are outlined.
class Elevations {
 public:
  explicit Elevations(const Bounds& bounds_m);

  /// Points that are `spacing_m` apart close up to a surface. With 0, they are taken for a scan's even beams.
  void add(const std::vector<Vector3>& points_m, const Pose& world_from_points, double spacing_m);

  /// One below the other, each with a labelled grid.
  [[nodiscard]] Image render() const;

 private:
  struct Side {
    int ahead_axis, across_axis;
    double ahead_sign, right_sign;
    Eigen::ArrayXXf depths_m;  // By column and row.
  };

  Bounds bounds_m_;
  double pixel_m_;
  std::vector<Side> sides_;
};

}  // namespace vestige::scan
