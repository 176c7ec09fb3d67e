#include "host/sim/simulator.h"

#include <algorithm>
#include <chrono>

#include "host/sim/render.h"

namespace vestige::sim {
namespace {

using flight::Role;

constexpr double kStepS = 0.02;
constexpr double kThrustLagS = 0.12;
constexpr double kGimbalLagS = 0.25;
constexpr double kDragPerS = 0.15;
constexpr double kExposure = 0.95;

Eigen::AngleAxisd rotation_of(const Vector3& vector_rad) { return {vector_rad.norm(), vector_rad.normalized()}; }

/// Exact, and written apart from the controller's own bound on it.
double distance_to_view_m(const Camera& camera, const Vector3& in_camera_m) {
  const Vector3 point_m(std::abs(in_camera_m.x()), std::abs(in_camera_m.y()), in_camera_m.z());
  const Vector3 corner(std::tan(camera.horizontal_fov_rad / 2), std::tan(camera.vertical_fov_rad() / 2), 1);
  const auto is_inside = [&](const Vector3& p) {
    return p.x() <= corner.x() * p.z() + 1e-9 && p.y() <= corner.y() * p.z() + 1e-9;
  };
  if (is_inside(point_m)) return 0;
  double nearest_m = (point_m - corner.normalized() * std::max(0.0, point_m.dot(corner.normalized()))).norm();
  for (const Vector3& side : {Vector3(1, 0, -corner.x()).normalized(), Vector3(0, 1, -corner.y()).normalized()}) {
    if (is_inside(point_m - side * point_m.dot(side))) nearest_m = std::min(nearest_m, std::abs(point_m.dot(side)));
  }
  return nearest_m;
}

}  // namespace

Pose Simulator::Body::pose() const { return Eigen::Translation3d(position_m) * gimbal * rotation_of(shake_rad); }

Simulator::Simulator(const World& world, const Camera& camera, double drone_radius_m, const Disturbances& disturbances,
                     std::uint64_t seed)
    : world_(world), camera_(camera), drone_radius_m_(drone_radius_m), disturbances_(disturbances), random_(seed) {}

void Simulator::take_off(Role role, const Vector3& place_m) { body(role) = {.flying = true, .position_m = place_m}; }

void Simulator::land(Role role) { body(role).flying = false; }

flight::VehicleState Simulator::state(Role role) const {
  const Body& drone = bodies_[static_cast<int>(role)];
  return {Eigen::Translation3d(drone.position_error_m) * drone.pose() * rotation_of(drone.attitude_error_rad),
          drone.velocity_mps + drone.velocity_error_mps};
}

void Simulator::command(Role role, const flight::Setpoint& setpoint) { body(role).setpoint = setpoint; }

void Simulator::wait(double duration_s) {
  for (long step = std::lround(duration_s / kStepS); step > 0; --step, ++steps_) {
    for (Body& drone : bodies_) {
      if (drone.flying) advance(drone);
    }
    observe();
  }
}

void Simulator::advance(Body& drone) {
  const auto wander = [&](Vector3& value, double deviation, double memory_s) {  // An Ornstein-Uhlenbeck step.
    const double kept = std::exp(-kStepS / memory_s);
    value = value * kept + random_.normal3<Vector3>() * (deviation * std::sqrt(1 - kept * kept));
  };
  wander(drone.gust_mps2, disturbances_.gust_mps2, 3);
  wander(drone.shake_rad, disturbances_.attitude_noise_rad, 0.5);
  wander(drone.position_error_m, disturbances_.pose_noise_m, 2);
  wander(drone.velocity_error_mps, disturbances_.velocity_noise_mps, 0.2);
  wander(drone.attitude_error_rad, disturbances_.attitude_noise_rad, 2);
  drone.thrust_mps2 += (drone.setpoint.acceleration_mps2 - drone.thrust_mps2) * (kStepS / kThrustLagS);
  drone.velocity_mps += (drone.thrust_mps2 + drone.gust_mps2 - kDragPerS * drone.velocity_mps) * kStepS;
  drone.position_m += drone.velocity_mps * kStepS;
  drone.gimbal = drone.gimbal.slerp(kStepS / kGimbalLagS, drone.setpoint.world_from_gimbal).normalized();
}

void Simulator::observe() {
  constexpr long kStepsPerTrackPoint = 10;
  for (std::size_t role = 0; role < bodies_.size(); ++role) {
    if (!bodies_[role].flying) continue;
    truth_.min_clearance_m = world_.distance_m(bodies_[role].position_m, truth_.min_clearance_m);
    if (steps_ % kStepsPerTrackPoint == 0) truth_.tracks_m[role].push_back(bodies_[role].position_m);
  }
  if (!body(Role::camera).flying || !body(Role::lamp).flying) return;
  const Vector3 lamp_in_camera_m = body(Role::camera).pose().inverse() * body(Role::lamp).position_m;
  truth_.min_separation_m = std::min(truth_.min_separation_m, lamp_in_camera_m.norm());
  const bool in_view = distance_to_view_m(camera_, lamp_in_camera_m) < drone_radius_m_;
  if (in_view && !lamp_in_view_) ++truth_.fov_intrusions;
  lamp_in_view_ = in_view;
}

Image Simulator::expose(const Vector3& lamp_m, double power, double ambient) {
  const auto start = std::chrono::steady_clock::now();
  truth_.photo_poses.push_back(body(Role::camera).pose());
  Image image = render(world_, camera_, truth_.photo_poses.back(),
                       {.lamps = {{lamp_m, Vector3::Constant(power)}},
                        .ambient = Vector3::Constant(ambient),
                        .noise_levels = 0.7,
                        .seed = random_.bits()});
  truth_.render_s += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return image;
}

/// In daylight, with a flash just above the lens that is set for the median distance in the picture.
Image Simulator::take_photo() {
  const Pose pose = body(Role::camera).pose();
  std::vector<double> distances_m;
  for (const double x : {-0.2, -0.1, 0.0, 0.1, 0.2}) {
    for (const double y : {-0.15, -0.05, 0.05, 0.15}) {
      const auto hit = world_.trace(pose.translation(), pose.linear() * Vector3(x, y, 1).normalized());
      if (hit) distances_m.push_back(hit->distance_m);
    }
  }
  std::sort(distances_m.begin(), distances_m.end());
  const double distance_m = distances_m.empty() ? 1 : distances_m[distances_m.size() / 2];
  return expose(pose * Vector3(0, -drone_radius_m_, 0), 0.7 * kExposure * distance_m * distance_m, 0.3 * kExposure);
}

Image Simulator::take_lit_photo(double lamp_distance_m) {
  constexpr double kStrayLight = 0.004;
  return expose(body(Role::lamp).position_m, kExposure * lamp_distance_m * lamp_distance_m, kStrayLight);
}

}  // namespace vestige::sim
