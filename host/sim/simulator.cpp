#include "host/sim/simulator.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "host/sim/render.h"
#include "host/sim/scanner.h"

namespace vestige::sim {
namespace {

constexpr double kExposure = 0.95;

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

SimulatorSetup setup_for(const FlightPlan& plan, const Disturbances& disturbances, bool has_lasers) {
  const Route& camera = plan.cameras.front();
  return {plan.camera,
          plan.drone.radius_m,
          {camera.start_m(), plan.lamp.value_or(camera).start_m()},
          disturbances,
          has_lasers,
          false,
          {},
          {},
          plan.on_ground ? camera.ground_m : std::nullopt};
}

std::array<flight::Locating, 2> locating_for(const SimulatorSetup& setup, locate::LocatorMap* map) {
  if (map == nullptr) return {};
  return {{{map, RoughPose{setup.starts_m[0], 0}}, {map, RoughPose{setup.starts_m[1], 0}}}};
}

std::vector<std::string> mishaps_in(const FlightTruth& truth, double drone_radius_m) {
  std::vector<std::string> mishaps;
  if (truth.min_clearance_m < drone_radius_m) mishaps.emplace_back("a drone touched an obstacle");
  if (truth.min_walker_distance_m < drone_radius_m) mishaps.emplace_back("a drone touched a person");
  if (truth.min_separation_m < 2 * drone_radius_m) mishaps.emplace_back("the drones touched each other");
  if (truth.downwash_entries > 0) mishaps.emplace_back("a drone came into the other's downwash");
  if (truth.fov_intrusions > 0) mishaps.emplace_back("the lamp drone came into the camera's view");
  return mishaps;
}

Simulator::Simulator(const geometry::World& world, const SimulatorSetup& setup, std::uint64_t seed)
    : world_(world),
      setup_(setup),
      random_(seed),
      camera_(world, setup.starts_m[0], setup.has_lasers, setup.disturbances, kernels::Random(seed, 1)),
      lamp_(world, setup.starts_m[1], setup.has_lasers, setup.disturbances, kernels::Random(seed, 2)),
      camera_sensor_(world, setup.sensor, kernels::Random(seed, 3).bits()),
      lamp_sensor_(world, setup.sensor, kernels::Random(seed, 4).bits()) {
  lamp_.dims_lamp = setup.dims_lamp;
  if (setup.floor_m) camera_.put_on_wheels();
  if (!setup.has_lasers) camera_.turn_to(setup.yaw_rad);
}

RangeSensor* Simulator::range_sensor(Role role) {
  if (setup_.sensor.kind < SimulatedSensor::lidar) return nullptr;
  return role == Role::camera ? &camera_sensor_ : &lamp_sensor_;
}

void Simulator::wait(double duration_s) {
  const long steps = std::lround(duration_s / kPhysicsStepS);
  if (pass_steps && !teammates.empty()) return pass_steps(steps);
  for (long step = 0; step < steps; ++step) {
    advance();
    observe();
  }
}

void Simulator::advance() {
  camera_.advance();
  lamp_.advance();
  ++steps_;
}

/// A ground robot is a column from just above the floor to its camera, and is judged on the level.
double Simulator::clearance_m(const SimDrone& drone) const {
  constexpr int kRays = 72;
  constexpr double kStepUpM = 0.15, kLayerM = 0.2;
  double least_m = truth_.min_clearance_m;
  if (!setup_.floor_m) return world_.distance_m(drone.position_m(), least_m);
  for (Vector3 at_m = drone.position_m(); steps_ % 5 == 0 && at_m.z() > *setup_.floor_m + kStepUpM;
       at_m.z() -= kLayerM) {
    for (int ray = 0; ray < kRays; ++ray)
      least_m = std::min(
          least_m, world_.range_m(at_m, LevelPose{.yaw_rad = radians(360.0 * ray / kRays)}.turn({1, 0, 0}), least_m));
  }
  return least_m;
}

void Simulator::observe_pair(const Vector3& apart_m, bool& in_downwash) {
  truth_.min_separation_m = std::min(truth_.min_separation_m, apart_m.norm());
  in_downwash = in_downwash || (apart_m.head<2>().norm() < 2 * setup_.drone_radius_m &&
                                std::abs(apart_m.z()) < Drone{setup_.drone_radius_m}.downwash_m());
}

void Simulator::observe() {
  constexpr long kStepsPerTrajectoryPoint = 10;
  std::vector<Body> bodies;
  bodies.reserve(setup_.walkers.size());
  for (const Walker& walker : setup_.walkers) bodies.push_back(body_of(walker, now_s()));
  for (const SimDrone* drone : {&camera_, &lamp_}) {
    if (!drone->is_flying()) continue;
    truth_.min_clearance_m = clearance_m(*drone);
    for (const Body& body : bodies)
      truth_.min_walker_distance_m = std::min(truth_.min_walker_distance_m, body.distance_m(drone->position_m()));
    if ((steps_ - 1) % kStepsPerTrajectoryPoint == 0)
      truth_.trajectories_m[drone == &lamp_ ? 1 : 0].push_back(drone->position_m());
  }
  bool in_downwash = false;
  for (const auto& [simulator, origin_m] : teammates) {
    if (!simulator->camera_.is_flying()) continue;
    bodies.push_back({simulator->camera_.position_m() + origin_m, 0, setup_.drone_radius_m});
    if (camera_.is_flying()) observe_pair(bodies.back().bottom_m - camera_.position_m(), in_downwash);
  }
  for (const auto& [drone, other] : {std::pair(&camera_, &lamp_), std::pair(&lamp_, &camera_)}) {
    drone->others = bodies;
    if (other->is_flying()) drone->others.push_back({other->position_m(), 0, setup_.drone_radius_m});
  }
  if (on_step) on_step(camera_);
  if (setup_.sensor.kind >= SimulatedSensor::lidar) {
    camera_sensor_.watch(now_s(), camera_);
    lamp_sensor_.watch(now_s(), lamp_);
  }
  if (camera_.is_flying() && lamp_.is_flying()) {
    observe_pair(lamp_.position_m() - camera_.position_m(), in_downwash);
    const bool in_view = distance_to_view_m(setup_.camera, camera_.world_from_payload().inverse() *
                                                               lamp_.position_m()) < setup_.drone_radius_m;
    if (in_view && !lamp_in_view_) ++truth_.fov_intrusions;
    lamp_in_view_ = in_view;
  }
  if (in_downwash && !in_downwash_) ++truth_.downwash_entries;
  in_downwash_ = in_downwash;
}

Cloud Simulator::scan_at_stop() {
  truth_.photo_poses.push_back(camera_.world_from_payload());
  truth_.photo_lamps_m.push_back(lamp_.position_m());
  Cloud scan = scan_from(world_, Pose(Eigen::Translation3d(camera_.position_m())), {.seed = random_.bits()});
  for (Vector3& point_m : scan.points_m) point_m = truth_.photo_poses.back().linear().transpose() * point_m;
  return scan;
}

Image Simulator::expose(const Vector3& lamp_m, double power, double ambient) {
  const auto start = std::chrono::steady_clock::now();
  truth_.photo_poses.push_back(camera_.world_from_payload());
  truth_.photo_lamps_m.push_back(lamp_.position_m());
  Image image = render(world_, setup_.camera, truth_.photo_poses.back(),
                       {.lamps = {{lamp_m, Vector3::Constant(power)}},
                        .ambient = Vector3::Constant(ambient),
                        .noise_levels = 0.7,
                        .seed = random_.bits()});
  truth_.render_s += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return image;
}

/// With a flash just above the lens that is set for the median distance in the image.
Image Simulator::expose_in_daylight() {
  const Pose pose = camera_.world_from_payload();
  std::vector<double> distances_m;
  for (const double x : {-0.2, -0.1, 0.0, 0.1, 0.2}) {
    for (const double y : {-0.15, -0.05, 0.05, 0.15}) {
      const auto hit = world_.trace(pose.translation(), pose.linear() * Vector3(x, y, 1).normalized());
      if (hit) distances_m.push_back(hit->distance_m);
    }
  }
  std::sort(distances_m.begin(), distances_m.end());
  const double distance_m = distances_m.empty() ? 1 : distances_m[distances_m.size() / 2];
  return expose(pose * Vector3(0, -setup_.drone_radius_m, 0), 0.7 * kExposure * distance_m * distance_m,
                0.3 * kExposure);
}

void Simulator::start_photo(std::optional<double> lamp_distance_m) {
  constexpr double kStrayLight = 0.004;
  if (setup_.takes_scans) {
    exposure_ = {.scan = scan_at_stop()};
    return;
  }
  const double power = kExposure * metered_m_ * metered_m_ * lamp_.telemetry().lamp_power.value();
  exposure_ = {lamp_distance_m ? expose(lamp_.position_m(), power, kStrayLight) : expose_in_daylight()};
}

std::optional<Exposure> Simulator::finished_photo() { return std::exchange(exposure_, std::nullopt); }

}  // namespace vestige::sim
