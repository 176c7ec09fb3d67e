// What is made ready before a flight that has no site.
#pragma once

#include "host/base/job.h"
#include "host/flight/crew.h"
#include "host/plan/view/target.h"
#include "vestige/planning.h"
#include "vestige/unknown_site.h"

namespace vestige::flight {

/// All but `origin_m` is about that. The only obstacles are the target, the keep-outs and the region's border.
struct UnknownScene {
  /// Throws InputError.
  UnknownScene(const UnknownSiteOptions& options, const FlightOptions& flight, const Job& job);

  /// It refers to this. For a drone that tells its poses in the site's own frame.
  [[nodiscard]] FlightSetup setup_for(const FlightOptions& flight, bool is_simulated, const Job& job) const;

  Vector3 origin_m;
  UnknownSiteOptions options;
  RoughPose start;
  Locate locate;
  plan::Target target;
  Bounds region_m;
  double voxel_m;
  std::vector<kernels::Int3> solid;
  std::optional<plan::Airspace> airspace;
  FlightPlan limits;  ///< It has no route.
};

}  // namespace vestige::flight
