// From the groups of a scan graph to the poses in the world, with their uncertainty and their control.
#pragma once

#include "host/scan/adjustment.h"
#include "host/scan/prepared_scan.h"
#include "host/scan/survey_targets.h"

namespace vestige::scan {

/// Scans that links connect. Its network counts them in this order, and has each about its middle.
struct AdjustedGroup {
  std::vector<std::size_t> scans;
  Network network;
  Adjustment adjustment;
  Vector3 origin_m = Vector3::Zero();  ///< Of the adjustment, in the first scan's frame or else the control's.
  bool is_on_control = false;

  /// In the first scan's frame or else the control's, from the member's own.
  [[nodiscard]] Pose pose_of(std::size_t member, const std::vector<PreparedScan>& all) const;

  [[nodiscard]] PoseUncertainty uncertainty_of(std::size_t member, const std::vector<PreparedScan>& all) const;
};

/// `poses` has an entry for each scan of the job, and `links` may be those of all groups.
AdjustedGroup adjust_group(const std::vector<PreparedScan>& all, std::vector<std::size_t> scans,
                           const std::vector<Pose>& poses, const std::vector<geometry::PoseGraph::Edge>& links,
                           Levelled levelled);

struct ControlOutcome {
  std::vector<ControlResidual> points;  ///< One for each that was given.
  std::vector<std::string> warnings, failures;
};

/// Moves the group onto the control, or else gives a failure and leaves it. `heading` is the group's first scan's
/// pose as far as it is known, for where one point is all there is; without it, one point is too few.
ControlOutcome place_on_control(AdjustedGroup& group, const std::vector<PreparedScan>& all,
                                const std::vector<ControlPoint>& control, Levelled levelled,
                                const std::optional<Pose>& heading);

}  // namespace vestige::scan
