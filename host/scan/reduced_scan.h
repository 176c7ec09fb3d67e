#pragma once

#include "host/scan/landmarks.h"
#include "host/scan/survey_targets.h"
#include "kernels/backends/backend.h"

namespace vestige::scan {

/// What registration keeps of a scan: a few megabytes, however large the scan is.
struct ReducedScan {
  std::vector<Vector3> points_m;
  std::vector<float> brightness;  ///< For each point, or none.

  /// The voxel that leaves it a few thousand points. All lengths follow from the scans' median of these, so a statue
  /// and a square both register without tuning.
  double coarse_voxel_m = 1;

  std::optional<Vector3> scanner_m;
  Landmarks landmarks;
  std::vector<SurveyTarget> targets;
  std::optional<Pose> start;  ///< In any frame that the scans share.
};

/// Without a projection it finds no landmarks.
ReducedScan reduce(const Cloud& scan, std::optional<PanoramaProjection> projection, const kernels::Backend& backend);

}  // namespace vestige::scan
