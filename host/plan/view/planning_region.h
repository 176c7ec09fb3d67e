// The part of a site that a plan of views needs.
#pragma once

#include "host/base/file.h"
#include "host/plan/view/plan_options.h"
#include "host/site/site_model.h"
#include "vestige/plan.h"

namespace vestige::pipeline {

struct PlanSite {
  site::SiteModel model;
  Bounds region_m;  ///< Where vehicles may go, about the origin of the model. Empty if the target is outside the site.
  Mesh surprises;   ///< What is there, but is not known to the planner.
  bool is_whole = false;  ///< A mesh leaves nothing unknown.
  std::vector<Path> files;
};

PlanSite read_plan_site(const ViewPlanOptions& options, const kernels::Backend& backend,
                        std::vector<std::string>& warnings);

/// For meshes in memory. The options' paths are not read.
PlanSite plan_site_of(const Mesh& site, const Mesh& surprises, const ViewPlanOptions& options);

}  // namespace vestige::pipeline
