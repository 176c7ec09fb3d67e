#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// Fills in the result from the views: coverage, what stays unseen, and why it is refused or falls short. Without
/// `wants_coverage`, it is no shortfall that the views leave much unseen.
void judge_views(ViewPlanning& planning, const Job& job, bool wants_coverage = true);

/// The above, the suggestion of a further scan, and the sign-off.
void finish_plan(ViewPlanning& planning, const Job& job);

}  // namespace vestige::plan
