// Each throws InputError, with the flag's name.
#pragma once

#include "vestige/coverage.h"
#include "vestige/fly.h"
#include "vestige/lamp_plan.h"

namespace vestige::pipeline {

void check_plan_options(const ViewPlanOptions& options);
void check_lamp_options(const LampPlanOptions& options);
void check_coverage_options(const ViewPlanOptions& scene, const ScanningOptions& options);
void check_fly_options(const FlyOptions& options, bool has_lamp);

}  // namespace vestige::pipeline
