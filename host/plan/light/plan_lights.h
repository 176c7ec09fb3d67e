#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// Throws InputError.
void check_lamp_options(const PhotoTarget& target, const LightPlanOptions& options);

/// What the planning is set up with: its region has room for the lamp. Throws InputError.
PlanOptions with_room_for_lamp(const PhotoTarget& target, const LightPlanOptions& options);

/// The camera's views and route go to `planning` too. With PlainPhotos::cover, that has a plan even if the lamp has
/// none.
LampPlan plan_lights(ViewPlanning& planning, const LightPlanOptions& options, const Job& job);

}  // namespace vestige::plan
