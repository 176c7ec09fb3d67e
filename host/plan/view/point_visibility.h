// Whether each point of a target can be photographed at all, and if not, why.
#pragma once

#include "host/plan/path/airspace.h"
#include "host/plan/view/sightlines.h"

namespace vestige::plan {

/// What a planner knows of the site.
struct Scene {
  const Airspace& airspace;  ///< Started from the vehicle's position.
  Sightlines& sightlines;
  Visibility exact;  ///< The best that there is: it decides what a photo shows.
  const kernels::Backend& backend;
  const map::UnseenSpace* unseen = nullptr;  ///< If the vehicle keeps out of it.
};

struct PointVisibility {
  UnseenCause obstacle = UnseenCause::hidden;  ///< `left_over` where there is none.
  Vector3 witness_m = Vector3::Zero();         ///< A position that has the point in sight.
};

/// Tries many positions before each point. Points with no known side, of which only one can be photographed, are turned
/// to it.
std::vector<PointVisibility> find_visibilities(std::vector<Surfel>& points, const Scene& scene,
                                               const ViewOptions& options, const Bounds& target_m);

}  // namespace vestige::plan
