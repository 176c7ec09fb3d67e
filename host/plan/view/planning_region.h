// The part of a site that a plan needs.
#pragma once

#include "host/site/geometry.h"
#include "vestige/planning.h"

namespace vestige::plan {

struct PlanningRegion {
  site::Model model;     ///< Nothing if the target lies outside the site.
  Bounds bounds_m;       ///< Where vehicles may go, in the site's frame.
  Bounds with_ground_m;  ///< The same, and all below it.
};

/// `sensed_m` is the range of an explorer's sensor, and infinity for a site that is known.
PlanningRegion region_about(const PhotoTarget& target, const site::Geometry& site, const PlanOptions& options,
                            double sensed_m, const Job& job);

/// The same where there is no site, with the size of voxel that suits it. The ground may lie a little below the start.
std::pair<Bounds, double> unknown_region_about(const Box& box, const PlanOptions& options, double sensed_m);

}  // namespace vestige::plan
