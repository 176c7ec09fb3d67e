// Finds the spheres and the black and white chequers that surveyors put up.
#pragma once

#include "kernels/backends/backend.h"
#include "vestige/registration.h"

namespace vestige::scan {

struct SurveyTarget {
  ControlPoint::Kind kind = ControlPoint::Kind::sphere;
  Vector3 center_m;
  double sigma_m = 0;  ///< On each axis.
};

/// Of one kind, or of both for Kind::target. Chequers need intensity or colour.
std::vector<SurveyTarget> find_targets(const Cloud& scan, ControlPoint::Kind kind, const kernels::Backend& backend);

}  // namespace vestige::scan
