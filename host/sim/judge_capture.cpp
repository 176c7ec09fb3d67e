#include "host/sim/judge_capture.h"

#include "host/rti/logged_poses.h"
#include "host/sim/judge.h"
#include "kernels/runtime/median.h"

namespace vestige::sim {
namespace {

/// The mean over a grid in the crop.
double distance_px(const rti::Homography& one, const rti::Homography& other, const Crop& crop) {
  double mean_px = 0;
  for (const double x : {0.1, 0.5, 0.9}) {
    for (const double y : {0.1, 0.5, 0.9}) {
      const Vector2 pixel(crop.x + x * (crop.width - 1), crop.y + y * (crop.height - 1));
      mean_px += (rti::apply(one, pixel) - rti::apply(other, pixel)).norm() / 9;
    }
  }
  return mean_px;
}

}  // namespace

FlightReport judge_flight(const SimulatedFlight& flown, const FlightPlan& plan, const plan::Target& target,
                          const ViewOptions& views) {
  const Truth& truth = flown.truth;
  FlightReport report{
      .coverage = true_coverage(*flown.world, target.moved_by(-flown.origin_m), views, truth.photo_poses),
      .by_laser = flown.by_laser,
      .drone_radius_m = plan.drone.radius_m,
      .min_clearance_m = truth.min_clearance_m,
      .fov_intrusions = truth.fov_intrusions,
      .duration_s = flown.report.duration_s,
      .length_m = plan::length_m(truth.trajectories_m[0]) + plan::length_m(truth.trajectories_m[1])};
  if (std::isfinite(truth.min_separation_m)) report.min_separation_m = truth.min_separation_m;
  return report;
}

void judge_fit(const SimulatedFlight& flown, const plan::Target& target, const rti::Capture& fitted, const Crop& crop,
               const Image& normals, FlightReport& report) {
  std::vector<Pose> true_poses;
  for (std::size_t i = 0; i < flown.report.photos.size(); ++i) {
    if (flown.report.photos[i].lamp_m && flown.report.photos[i].tour == 0)
      true_poses.push_back(flown.truth.photo_poses[i]);
  }
  const ImageShape shape = flown.tours.front().photos.front().shape;
  const std::vector<std::size_t> used = fitted.used();
  const Pose& first = true_poses[used.front()];
  LampLog log = flown.tours.front().lamps;
  log.target_m -= flown.origin_m;
  const auto warp_of = [&](std::size_t i) -> rti::Homography {
    return fitted.photos[i].photo_from_first.value_or(rti::Homography::Identity());
  };
  // The reference's own error adds to all the others', so it is the photo with the fewest shadows.
  const std::size_t frontal = std::ranges::max(used, {}, [&](std::size_t i) { return fitted.photos[i].light.z(); });
  std::vector<double> errors_px(used.size());
  std::ranges::transform(used, errors_px.begin(), [&](std::size_t i) {
    return distance_px(rti::plane_homography(log, shape, true_poses[frontal], true_poses[i]) * warp_of(frontal),
                       warp_of(i), crop);
  });
  report.alignment_error_px = kernels::median(std::move(errors_px));
  const Eigen::Matrix3d intrinsics = Camera{shape.width, shape.height, log.horizontal_fov_rad}.intrinsics();
  report.normal_error = normal_error(*flown.world, target.moved_by(-flown.origin_m), normals, first,
                                     intrinsics.inverse() * rti::scaling(Vector2(crop.x, crop.y)));
}

}  // namespace vestige::sim
