#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// Fills in the result from the views and paths: coverage, clearance, the flight plan, and why it is refused or falls
/// short. Without `wants_coverage`, it is no shortfall that the views leave much unseen.
void judge_plan(ViewPlanning& planning, const Job& job, bool wants_coverage = true);

}  // namespace vestige::plan
