#pragma once

#include "host/site/site_model.h"
#include "vestige/lamp_plan.h"

namespace vestige::report {

/// The pilot's page. `target` is about the model's origin, and the plan is not.
std::string lamp_page(const LampPlan& plan, const site::SiteModel& model, const Box& target);

}  // namespace vestige::report
