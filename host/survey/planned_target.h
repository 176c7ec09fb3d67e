#pragma once

#include "host/report/approval_html.h"
#include "host/survey/run.h"
#include "host/survey/site_file.h"

namespace vestige::survey {

/// All in the site's frame.
struct PlannedTarget {
  std::string refusal;
  FlightPlan flight;
  plan::Target target;
  std::vector<PlannedView> views;
  std::vector<ChangedLight> changed_lights;
  std::vector<std::string> warnings, shortfalls;
  report::Approval approval;  ///< Unless it is refused.
};

/// As `plan lights` does for a target that is to be relit, and otherwise as `plan views`.
PlannedTarget plan_target(const TargetSpec& target, const Site& site, const SiteFile& file, const Job& job);

/// Makes the plan name the site, and writes plan.json to `folder` of the output.
void write_plan(FlightPlan plan, const SiteFile& file, const Path& folder, const Run& run);

}  // namespace vestige::survey
