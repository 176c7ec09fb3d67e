#include "host/report/slam_html.h"

#include <fmt/core.h>

#include "host/report/html.h"
#include "host/report/sheet.h"
#include "kernels/runtime/median.h"

namespace vestige::report {
namespace {

/// The map knows no up. A camera is mostly held with its rows level, and with its top above its bottom.
Pose onlooker_above(const std::vector<TimedPose>& trajectory) {
  Eigen::Matrix3d rows = Eigen::Matrix3d::Zero();
  Vector3 down = Vector3::Zero();
  for (const TimedPose& one : trajectory) {
    rows += one.map_from_camera.linear().col(0) * one.map_from_camera.linear().col(0).transpose();
    down += one.map_from_camera.linear().col(1);
  }
  down = ((rows / rows.trace() + 0.002 * Eigen::Matrix3d::Identity()).inverse() * down).normalized();
  Pose pose = Pose::Identity();
  const Vector3 ahead = down.isZero() ? Vector3::UnitY() : down;
  const Vector3 across =
      std::abs(ahead.x()) < 0.9 ? (Vector3::UnitX() - ahead * ahead.x()).normalized() : ahead.unitOrthogonal();
  pose.linear() << across, ahead.cross(across), ahead;
  return pose;
}

/// The trajectory, and as much round it as shows the nearer half of the points.
std::vector<Vector3> corners_to_show(const SlamMap& map, const Pose& onlooker) {
  Bounds trajectory_m;
  for (const TimedPose& one : map.trajectory)
    trajectory_m.extend(onlooker.inverse() * one.map_from_camera.translation());
  std::vector<double> distances_m(map.points.size());
  std::ranges::transform(map.points, distances_m.begin(), [&](const SlamPoint& point) {
    return trajectory_m.exteriorDistance(onlooker.inverse() * point.position_m);
  });
  const double reach_m = 1.3 * kernels::median(distances_m);
  Bounds shown_m = trajectory_m;
  for (std::size_t i = 0; i < distances_m.size(); ++i)
    if (distances_m[i] <= reach_m) shown_m.extend(onlooker.inverse() * map.points[i].position_m);
  return {onlooker * shown_m.min(), onlooker * shown_m.max()};
}

std::string error_plot(const EvaluatedTrajectory& evaluated) {
  const double span_s = std::max(evaluated.times_s.back() - evaluated.times_s.front(), 1e-9);
  const double largest_m = std::max(evaluated.comparison.error.largest_m, 1e-9);
  std::string line;
  for (std::size_t i = 0; i < evaluated.times_s.size(); ++i) {
    line += fmt::format("{:.1f},{:.1f} ", 90 + 790 * (evaluated.times_s[i] - evaluated.times_s.front()) / span_s,
                        170 - 150 * evaluated.comparison.errors_m[i] / largest_m);
  }
  return fmt::format(
      R"(<svg viewBox="0 0 900 200" role="img" aria-label="The error in time"><polyline class="ink" points="90,20 90,170 880,170"/>)"
      R"(<polyline class="camera" points="{}"/><g class="ink" text-anchor="end"><text x="84" y="26">{:.3g} cm</text>)"
      R"(<text x="84" y="176">0</text><text x="880" y="194">{:.1f} s</text></g></svg>)",
      line, 100 * largest_m, span_s);
}

}  // namespace

std::string trajectory_plot(const SlamMap& map, const std::optional<EvaluatedTrajectory>& evaluated) {
  const Pose onlooker = onlooker_above(map.trajectory);
  const Sheet sheet = sheet_for(onlooker, corners_to_show(map, onlooker), 0.08);
  Image image = blank_image(sheet.width, sheet.height);
  for (const SlamPoint& point : map.points)
    paint_square(image, sheet.pixel_from_world * point.position_m, 1.5, {150, 147, 139});
  Overlay overlay = sheet.overlay(image);
  if (evaluated) {
    std::vector<Vector3> truth_m(evaluated->truth_from_cameras.size());
    const Pose map_from_truth = evaluated->comparison.truth_from_map.inverse();
    std::ranges::transform(evaluated->truth_from_cameras, truth_m.begin(),
                           [&](const Pose& pose) { return map_from_truth * pose.translation(); });
    overlay.add_line(truth_m, "lamp");
  }
  const auto position_m = [&](std::size_t frame) -> Vector3 {
    return std::ranges::lower_bound(map.trajectory, frame, {}, &TimedPose::frame)->map_from_camera.translation();
  };
  std::vector<Vector3> run_m;
  for (std::size_t i = 0; i < map.trajectory.size(); ++i) {
    run_m.emplace_back(map.trajectory[i].map_from_camera.translation());
    if (i + 1 < map.trajectory.size() && map.trajectory[i + 1].frame == map.trajectory[i].frame + 1) continue;
    overlay.add_line(run_m, "camera");
    if (i + 1 < map.trajectory.size()) overlay.add_dot(run_m.back(), 5, "target");
    run_m.clear();
  }
  for (const SlamLoop& loop : map.loops)
    overlay.add_line({position_m(loop.frame), position_m(loop.earlier_frame)}, "station");
  overlay.add_dot(map.trajectory.front().map_from_camera.translation(), 5, "station");
  return overlay.svg("The camera's track and the map's points, from above");
}

std::string slam_page(const SlamReport& report, const std::string& plot,
                      const std::optional<EvaluatedTrajectory>& evaluated) {
  const SlamMap& map = report.maps.front();
  std::string facts = html_fact("Frames placed", fmt::format("{} of {}", map.trajectory.size(), report.frames)) +
                      html_fact("Keyframes", std::to_string(map.keyframes.size())) +
                      html_fact("Map points", std::to_string(map.points.size())) +
                      html_fact("Loops closed", std::to_string(map.loops.size()));
  if (report.error) facts += html_fact("Error, RMS", fmt::format("{:.2f} cm", 100 * report.error->rms_m));
  std::string body = "<h1>Stereo SLAM</h1>" + html_notes(report.shortfalls, report.warnings);
  body += fmt::format(R"(<dl class="facts">{}</dl>)", facts);
  body += html_figure(plot, fmt::format("From about above. The blue track starts at the green dot, and is lost at a "
                                        "pink one. Green lines are loops.{}",
                                        evaluated ? " The truth is yellow, where the track does not hide it." : ""));
  if (evaluated) body += html_figure(error_plot(*evaluated), "The distance from the truth, after the best rigid fit.");
  return html_page("Stereo SLAM", body, "");
}

}  // namespace vestige::report
