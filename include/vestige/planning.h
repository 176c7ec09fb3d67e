// Planning views, lights and tours, in memory. Each throws InputError for bad options; a target that cannot be
// photographed safely is a result. Every plan has passed `check_plan`.
#pragma once

#include "vestige/lamp_plan.h"
#include "vestige/site.h"

namespace [[gnu::visibility("default")]] vestige {

struct PlanOptions {
  ViewOptions views;
  VehicleOptions vehicle;
  std::vector<Vector3> starts_m;  ///< None, one near which all vehicles start, or one for each.
  int vehicles = 1;
  bool assumes_free = false;    ///< Space that no beam crossed may be flown in.
  double beam_gap_m = 0.3;      ///< Otherwise every cube of this size that no beam has crossed is an obstacle.
  double least_reach_m = 0;     ///< The vehicle may go at least this far from the target.
  bool widens_beam_gap = true;  ///< The usual `beam_gap_m` may double for sparse scans, with a warning.
};

/// Few views that cover the target, and the routes through them.
ViewPlan plan_views(const Site& site, const PhotoTarget& target, const PlanOptions& options, const Context& context);

struct LightPlanOptions {
  PlanOptions scene;  ///< The camera and the drones, with a start for the camera and one for the lamp at most.
  LampOptions lamp;
  std::optional<Vector3> camera_m;  ///< Otherwise the best view is searched for.
  PlainPhotos plain_photos = PlainPhotos::one;
};

/// The views for relighting, and a lamp drone's tour round each.
LampPlan plan_lights(const Site& site, const PhotoTarget& target, const LightPlanOptions& options,
                     const Context& context);

/// A short closed tour by straight lines.
Tour plan_tour(const std::vector<Vector3>& positions_m, const Context& context);

}  // namespace vestige
