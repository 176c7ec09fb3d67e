// The views that relightable images are made from.
#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

struct RelightingViews {
  std::vector<View> lit;    ///< Each gets a lamp tour. Empty if the camera has no view.
  std::vector<View> plain;  ///< What else it takes to cover the target, if that is asked for, in flight order.
};

/// One lit view, unless the target is larger than that.
RelightingViews choose_relighting_views(ViewPlanning& planning, const LightPlanOptions& options);

}  // namespace vestige::plan
