// The images of a plan's page, each as an HTML element.
#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::report {

struct ScoreMaps {
  std::string from_above;
  std::string from_the_side;  ///< Empty at a fixed height.
  double best_score = 0;
  double height_m = 0;
};

/// The score of a first photo, in slices through the best of the views, with the routes over it.
ScoreMaps score_maps(plan::ViewPlanning& planning);

/// The colour of a share of the best score.
Rgb score_color(double share);

/// The colour of a point that stayed unseen for this cause, or was seen.
Rgb coverage_color(std::optional<UnseenCause> cause);

/// The target's points from the first view's side, and from behind if it has a back.
std::vector<std::string> coverage_images(const plan::ViewPlanning& planning);

std::string view_preview(const plan::ViewPlanning& planning, std::size_t view);

}  // namespace vestige::report
