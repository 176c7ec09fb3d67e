#pragma once

#include "host/site/site_model.h"
#include "vestige/plan.h"

namespace vestige::plan {

/// What is to be photographed, as points.
struct Target {
  Box box;
  double deepened_m = 0;        ///< How far the box was grown on both sides of its thinnest axis to meet the surface.
  std::vector<Surfel> surface;  ///< Empty if there is none.
  Mesh shape;                   ///< Of one that is not part of the site.

  [[nodiscard]] bool contains(const Vector3& point_m, double margin_m = 0) const;
  [[nodiscard]] Vector3 centroid_m() const;

  [[nodiscard]] Target moved_by(const Vector3& shift_m) const;

  /// An even choice of at most `count` of the surfels.
  [[nodiscard]] std::vector<Surfel> sample(std::size_t count) const;
};

Bounds extent_of(const std::vector<Surfel>& surfels);
Bounds extent_of(const Box& box);

/// The site's surface in a box. A box that is typed from a plan often floats just before its wall. Where most of the
/// nearby surface lies outside it that way, the box is deepened.
Target find_target(const site::SiteModel& site, const Box& box);

/// A wall, or else the box's own sides and top, whatever is there. `outline_height_m` is as below.
Target shape_of(const PhotoTarget& wanted, std::optional<double> outline_height_m);

/// Any kind of target. One that is a shape of its own is added to a copy of the site, which takes the place of `site`.
/// With `outline_height_m`, only its outline at that height.
Target place_target(site::Model& site, const PhotoTarget& wanted, std::optional<double> outline_height_m);

}  // namespace vestige::plan
