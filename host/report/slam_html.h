#pragma once

#include "host/slam/trajectory_error.h"

namespace vestige::report {

/// The frames of a map that the truth has a pose for.
struct EvaluatedTrajectory {
  std::vector<double> times_s;
  std::vector<Pose> truth_from_cameras;
  slam::TrajectoryComparison comparison;
};

/// From above, as an SVG that needs no page.
std::string trajectory_plot(const SlamMap& map, const std::optional<EvaluatedTrajectory>& evaluated);

std::string slam_page(const SlamReport& report, const std::string& plot,
                      const std::optional<EvaluatedTrajectory>& evaluated);

}  // namespace vestige::report
