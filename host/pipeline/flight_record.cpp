#include "host/pipeline/flight_record.h"

#include "host/check/check_plan.h"
#include "host/io/pose/trajectory.h"

namespace vestige::pipeline {

void write_trajectories(const Path& stem, const Flight& flight) {
  for (std::size_t role = 0; role < flight.trajectories.size(); ++role) {
    if (!flight.trajectories.at(role).empty())
      write_file(stem.string() + (role == 0 ? ".camera.tum" : ".lamp.tum"),
                 io::trajectory_text(flight.trajectories.at(role)));
  }
}

void add_flight(const Flight& flight, const Site& site, const Job& job, report::Approval& approval) {
  constexpr double kHoveringM = 0.05;
  const FlightPlan& plan = approval.plan;
  std::vector<std::vector<Vector3>> paths_m;
  for (const FlownTrajectory& trajectory : flight.trajectories) {
    std::vector<Vector3>& path_m = paths_m.emplace_back();
    for (const auto& [time_s, pose] : trajectory) {
      if (path_m.empty() || (pose.translation() - path_m.back()).norm() > kHoveringM)
        path_m.emplace_back(pose.translation());
    }
    // The ground under a take-off or a landing is no near miss.
    const auto is_climbing = [&](const Vector3& at_m, const Vector3& pad_m) {
      return (at_m - pad_m).head<2>().norm() < plan.drone.radius_m &&
             at_m.z() < pad_m.z() + plan.drone.planned_clearance_m();
    };
    for (int end = 0; end < 2 && !flight.report.simulated && !path_m.empty(); ++end) {
      std::ranges::reverse(path_m);
      const Vector3 pad_m = path_m.back();
      while (path_m.size() > 1 && is_climbing(path_m.back(), pad_m)) path_m.pop_back();
    }
  }
  if (!paths_m[0].empty()) approval.flown = check::clearance_along(site, plan, paths_m[0], paths_m[1], job);
  approval.lights_reached = static_cast<int>(
      std::ranges::count_if(flight.report.photos, [](const FlownPhoto& photo) { return photo.lamp_m.has_value(); }));
}

}  // namespace vestige::pipeline
