#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::report {

/// The pilot's page.
std::string lamp_page(const LampPlan& plan, const plan::ViewPlanning& planning);

}  // namespace vestige::report
