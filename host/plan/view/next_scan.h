#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// If unseen space has cost the plan positions, finds the station that would win most of them back, and warns of it.
void suggest_next_scan(ViewPlanning& planning);

}  // namespace vestige::plan
