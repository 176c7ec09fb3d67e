#include "host/pipeline/model_files.h"

#include "host/io/pose/trajectory.h"
#include "host/pipeline/slam_files.h"

namespace vestige::pipeline {

void write_model(const Path& folder, const sim::ModelFlight& flight) {
  write_slam_map(folder, flight.model, Pose(Eigen::Translation3d(flight.origin_m)));
  std::vector<std::pair<double, Pose>> truth = flight.true_cameras;
  for (auto& [time_s, pose] : truth) pose.pretranslate(flight.origin_m);
  write_file(folder / "truth.tum", io::trajectory_text(truth));
}

Json json_of_coverage(const CoverageReport& report) {
  Json steps = Json::array();
  for (const auto& [time_s, segment, points] : report.steps)
    steps.push_back({{"time_s", time_s}, {"segment", or_null(segment)}, {"points", points}});
  return {{"refusal", or_null(report.refusal)},
          {"simulated", true},
          {"method", name_of(report.method)},
          {"distance_m", report.distance_m},
          {"detail_m", report.detail_m},
          {"speed_mps", report.speed_mps},
          {"flight_time_s", report.flight_time_s},
          {"length_m", report.length_m},
          {"points", report.points},
          {"completeness", report.completeness},
          {"faced", report.faced},
          {"faced_completeness", report.faced_completeness},
          {"mean_error_m", report.mean_error_m},
          {"median_error_m", report.median_error_m},
          {"p95_error_m", report.p95_error_m},
          {"track_rms_m", report.track_rms_m},
          {"misplacement_m", report.misplacement_m},
          {"min_clearance_m", report.min_clearance_m},
          {"frames", report.frames},
          {"tracked", report.tracked},
          {"keyframes", report.keyframes},
          {"loops", report.loops},
          {"false_loops", report.false_loops},
          {"device", report.device},
          {"warnings", report.warnings},
          {"shortfalls", report.shortfalls},
          {"steps", std::move(steps)}};
}

}  // namespace vestige::pipeline
