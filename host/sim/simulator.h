#pragma once

#include "host/flight/vehicle.h"
#include "host/sim/world.h"
#include "kernels/runtime/random.h"

namespace vestige::sim {

/// Each is a standard deviation along one axis.
struct Disturbances {
  double gust_mps2 = 0.15;
  double pose_noise_m = 0.01;
  double velocity_noise_mps = 0.015;
  double attitude_noise_rad = 0.0015;  ///< Of the gimbal's aim, and as much again of its estimate.
};

/// What really happened, from the true state at every step of the physics.
struct Truth {
  std::vector<Pose> photo_poses;                 ///< world_from_camera for each photo.
  std::array<std::vector<Vector3>, 2> tracks_m;  ///< By role, five times a second.
  double min_clearance_m = INFINITY;             ///< From either drone's centre to the nearest surface.
  double min_separation_m = INFINITY;            ///< Between the drones' centres.
  int fov_intrusions = 0;                        ///< Times that any part of the lamp drone came into the camera's view.
  double render_s = 0;                           ///< Wall time spent on photos.
};

/// Two multirotors as point masses with a lagging thrust, drag and gusts, each with a gimbal.
class Simulator final : public flight::Team {
 public:
  Simulator(const World& world, const Camera& camera, double drone_radius_m, const Disturbances& disturbances,
            std::uint64_t seed);

  void take_off(flight::Role role, const Vector3& place_m) override;
  void land(flight::Role role) override;
  [[nodiscard]] flight::VehicleState state(flight::Role role) const override;
  void command(flight::Role role, const flight::Setpoint& setpoint) override;
  void wait(double duration_s) override;
  Image take_photo() override;
  Image take_lit_photo(double lamp_distance_m) override;

  [[nodiscard]] const Truth& truth() const { return truth_; }

 private:
  struct Body {
    bool flying = false;
    flight::Setpoint setpoint;
    Vector3 position_m = Vector3::Zero(), velocity_mps = Vector3::Zero(), thrust_mps2 = Vector3::Zero();
    Eigen::Quaterniond gimbal = Eigen::Quaterniond::Identity();
    // Each wanders about zero.
    Vector3 gust_mps2 = Vector3::Zero(), shake_rad = Vector3::Zero();
    Vector3 position_error_m = Vector3::Zero(), velocity_error_mps = Vector3::Zero(),
            attitude_error_rad = Vector3::Zero();

    [[nodiscard]] Pose pose() const;
  };

  Body& body(flight::Role role) { return bodies_[static_cast<int>(role)]; }
  void advance(Body& drone);
  void observe();
  Image expose(const Vector3& lamp_m, double power, double ambient);

  const World& world_;
  Camera camera_;
  double drone_radius_m_;
  Disturbances disturbances_;
  kernels::Random random_;
  std::array<Body, 2> bodies_;
  long steps_ = 0;
  bool lamp_in_view_ = false;
  Truth truth_;
};

}  // namespace vestige::sim
