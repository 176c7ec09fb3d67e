#include "host/flight/fly.h"

#include <fmt/core.h>

#include "host/flight/controller.h"
#include "host/plan/viewing.h"

namespace vestige::flight {
namespace {

constexpr double kCameraToleranceM = 0.05;
constexpr double kLampToleranceM = 0.12;
constexpr double kGimbalToleranceRad = radians(1);

class Flight {
 public:
  Flight(const plan::Mission& mission, Team& team, const kernels::Backend& backend, std::uint64_t seed)
      : mission_(mission),
        team_(team),
        obstacles_(mission.obstacles),
        sampler_(backend.rollout_sampler(mission.obstacles)),
        camera_(*sampler_, obstacles_, mission.drone, 2 * seed),
        lamp_(*sampler_, obstacles_, mission.drone, 2 * seed + 1) {}

  FlightLog run() && {
    team_.take_off(Role::camera, mission_.camera_paths_m.front().front());
    for (std::size_t i = 0; i < mission_.views.size(); ++i) {
      view_ = mission_.views[i].pose();
      if (!move(camera_, mission_.camera_paths_m[i])) {
        log_.trouble = fmt::format("the camera drone did not settle at view {} in time", i + 1);
        break;
      }
      ++log_.views_reached;
      if (mission_.photos) log_.photos.push_back({team_.take_photo(), team_.state(Role::camera).world_from_payload});
      if (i == 0 && mission_.lamp && !mission_.lamp->legs.empty()) fly_lamp(*mission_.lamp);
    }
    if (log_.views_reached == std::ssize(mission_.views)) move(camera_, mission_.camera_paths_m.back());
    team_.land(Role::camera);
    return std::move(log_);
  }

 private:
  void fly_lamp(const plan::LampTour& tour) {
    team_.take_off(Role::lamp, tour.legs.front().path_m.front());
    for (const plan::Leg& leg : tour.legs) {
      lamp_leg_ = &leg;
      if (!move(lamp_, leg.path_m)) {
        log_.trouble = fmt::format("the drones did not settle for light {} in time", log_.lights_reached + 1);
        break;
      }
      ++log_.lights_reached;
      const Vector3 lamp_m = team_.state(Role::lamp).position_m();
      log_.photos.push_back({team_.take_lit_photo((lamp_m - mission_.views.front().aim_m).norm()),
                             team_.state(Role::camera).world_from_payload, lamp_m});
    }
    lamp_leg_ = &tour.way_home;
    if (log_.lights_reached == std::ssize(tour.legs)) move(lamp_, tour.way_home.path_m);
    team_.land(Role::lamp);
    lamp_leg_ = nullptr;
  }

  /// Returns whether everything in the air settled in time. The longer that takes, the less is asked, as in a strong
  /// wind a photo from nearby beats none; its poses are logged anyway.
  bool move(Controller& controller, const plan::Path& path_m) {
    constexpr double kPatienceS = 30;
    constexpr double kSlackPerS = 0.15;
    controller.follow(path_m);
    const double due_s = log_.duration_s + 2 + 1.5 * plan::length_m(path_m) / mission_.drone.speed_mps;
    while (log_.duration_s < due_s + kPatienceS) {
      control_step();
      if (has_settled(1 + kSlackPerS * std::max(0.0, log_.duration_s - due_s))) return true;
    }
    return false;
  }

  [[nodiscard]] bool has_settled(double slack) const {
    const VehicleState camera = team_.state(Role::camera);
    const Eigen::AngleAxisd off_aim(view_.linear().transpose() * camera.world_from_payload.linear());
    return camera_.has_settled(camera, slack * kCameraToleranceM) && off_aim.angle() < kGimbalToleranceRad &&
           (lamp_leg_ == nullptr || lamp_.has_settled(team_.state(Role::lamp), slack * kLampToleranceM));
  }

  /// The lamp gives way, so that the camera stays still.
  void control_step() {
    const VehicleState camera = team_.state(Role::camera);
    team_.command(Role::camera, {camera_.step(camera, {}), Eigen::Quaterniond(view_.linear())});
    if (lamp_leg_ != nullptr) {
      const VehicleState lamp = team_.state(Role::lamp);
      const Hazards hazards{camera.position_m(),
                            plan::pyramid_of(mission_.camera, camera.world_from_payload, lamp_leg_->avoids_mirror)};
      const Pose aimed = plan::look_at(lamp.position_m(), mission_.views.front().aim_m);
      team_.command(Role::lamp, {lamp_.step(lamp, hazards), Eigen::Quaterniond(aimed.linear())});
    }
    team_.wait(kControlPeriodS);
    log_.duration_s += kControlPeriodS;
  }

  const plan::Mission& mission_;
  Team& team_;
  kernels::PackedField obstacles_;
  std::unique_ptr<kernels::RolloutSampler> sampler_;
  Controller camera_, lamp_;
  Pose view_ = Pose::Identity();
  const plan::Leg* lamp_leg_ = nullptr;  // Set while the lamp is in the air.
  FlightLog log_;
};

}  // namespace

FlightLog fly(const plan::Mission& mission, Team& team, const kernels::Backend& backend, std::uint64_t seed) {
  return Flight(mission, team, backend, seed).run();
}

}  // namespace vestige::flight
