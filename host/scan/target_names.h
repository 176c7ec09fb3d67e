// Tells which target that was found is which surveyed point, by the distances between them.
#pragma once

#include "host/scan/survey_targets.h"

namespace vestige::scan {

enum class TargetNaming { done, no_fit, ambiguous };

/// Gives the targets among `points` their observations. `targets` and `poses` have an entry for each scan, and the
/// stations and picked points count scans likewise. If `is_level`, the poses' z is vertical.
TargetNaming name_targets(std::vector<ControlPoint>& points, const std::vector<std::vector<SurveyTarget>>& targets,
                          const std::vector<Pose>& poses, bool is_level);

inline bool is_sought(const ControlPoint& point) {
  return point.kind != ControlPoint::Kind::station && point.kind != ControlPoint::Kind::picked;
}

}  // namespace vestige::scan
