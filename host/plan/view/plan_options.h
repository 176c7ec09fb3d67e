// Each throws InputError.
#pragma once

#include "vestige/planning.h"

namespace vestige::plan {

void check_plan_options(const PhotoTarget& target, const PlanOptions& options);
void check_exploration(const PlanOptions& options, const DepthSensorOptions& sensor);

}  // namespace vestige::plan
