#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::report {

/// Of a plan that has views.
std::string plan_page(plan::ViewPlanning& planning);

/// From the x axis towards y, and from the level upwards.
Vector2 yaw_and_pitch_deg(const PlannedView& view);

}  // namespace vestige::report
