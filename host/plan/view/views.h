// A whole set of views, for a site that is known.
#pragma once

#include "host/plan/view/view_search.h"

namespace vestige::plan {

/// The best view, then the best for what is left, and so on until the target is covered or no reachable view adds
/// to it. Empty if nothing of it can be seen. It goes on from `shots`.
std::vector<Shot> choose_shots(ViewSearch& search, bool for_relighting = false, std::vector<Shot> shots = {});

/// Moves each view in turn to serve what the others miss, and drops those that the others can then do without.
std::vector<Shot> refine_shots(ViewSearch& search, std::vector<Shot> shots);

}  // namespace vestige::plan
