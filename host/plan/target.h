#pragma once

#include "host/map/site_model.h"

namespace vestige::plan {

/// The part of a site's surface that lies in a box.
struct Target {
  Box box;
  double deepened_m = 0;        ///< How far the box was grown on both sides of its thinnest axis to meet the surface.
  std::vector<Surfel> surface;  ///< Empty if there is none.
  std::vector<kernels::Int3> voxels;

  [[nodiscard]] bool contains(const Vector3& point_m, double margin_m = 0) const;
  [[nodiscard]] Vector3 centroid_m() const;

  /// An even choice of at most `count` of the surfels.
  [[nodiscard]] std::vector<Surfel> sample(std::size_t count) const;
};

/// A box that is typed from a plan often floats just before its wall. Where most of the nearby surface lies outside it
/// that way, the box is deepened.
Target find_target(const map::SiteModel& site, const Box& box);

}  // namespace vestige::plan
