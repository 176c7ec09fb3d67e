// What the planners' commands share.
#pragma once

#include "host/pipeline/read_site.h"
#include "vestige/planning.h"

namespace vestige::pipeline {

PlanOptions plan_options_of(const ViewPlanOptions& scene);

/// Adds the warnings of the device and of the site.
StoredSite read_scene(const ViewPlanOptions& scene, const Job& job, std::vector<std::string>& warnings);

/// Makes the plan name the scene's files, and writes plan.json to `folder`, which will become `output_folder`.
void write_plan(FlightPlan& plan, const ViewPlanOptions& scene, const Path& folder, const Path& output_folder);

}  // namespace vestige::pipeline
