#pragma once

#include "host/flight/navigator.h"
#include "host/sim/range_sensor.h"

namespace vestige::sim {

struct SimulatorSetup {
  Camera camera;
  double drone_radius_m = 0.35;
  std::array<Vector3, 2> starts_m;  ///< By role.
  Disturbances disturbances;
  bool has_lasers = false;
  bool dims_lamp = false;
  RangeSensorSetup sensor{};
  std::vector<Walker> walkers{};
  std::optional<double> floor_m{};  ///< Makes the camera's vehicle a ground robot.
  bool takes_scans = false;
  double yaw_rad = 0;  ///< Of the camera drone at its start, unless it has a laser.
};

/// With each drone where its route starts.
SimulatorSetup setup_for(const FlightPlan& plan, const Disturbances& disturbances, bool has_lasers);

/// With a map, each drone is looked for about where it is.
std::array<flight::Locating, 2> locating_for(const SimulatorSetup& setup, locate::LocatorMap* map);

/// What really happened, from the true state at every step of the physics.
struct Truth : FlightTruth {
  std::vector<Pose> photo_poses;                       ///< world_from_camera for each photo.
  std::vector<Vector3> photo_lamps_m;                  ///< Likewise.
  std::array<std::vector<Vector3>, 2> trajectories_m;  ///< By role, five times a second.
  double render_s = 0;                                 ///< Wall time spent on photos.
};

/// A collision, a drone in the other's downwash, or a lamp in the image, each as a sentence.
std::vector<std::string> mishaps_in(const FlightTruth& truth, double drone_radius_m);

class Simulator final : public Team {
 public:
  Simulator(const geometry::World& world, const SimulatorSetup& setup, std::uint64_t seed);

  Vehicle& vehicle(Role role) override { return role == Role::camera ? camera_ : lamp_; }
  [[nodiscard]] bool is_simulated() const override { return true; }
  [[nodiscard]] double now_s() const override { return static_cast<double>(steps_) * kPhysicsStepS; }
  void wait(double duration_s) override;

  void meter_for_lamp(double distance_m) override { metered_m_ = distance_m; }
  void start_photo(std::optional<double> lamp_distance_m) override;
  std::optional<Exposure> finished_photo() override;

  RangeSensor* range_sensor(Role role) override;

  /// For SharedSky. One step of the physics is `advance` and then `observe`.
  struct Teammate {
    const Simulator* simulator;
    Vector3 origin_m;  ///< In this one's frame.
  };
  std::vector<Teammate> teammates;
  std::function<void(long steps)> pass_steps;
  std::function<void(const SimDrone& camera)> on_step;
  void advance();
  void observe();

  [[nodiscard]] const Truth& truth() const { return truth_; }
  [[nodiscard]] Pose true_camera_pose() const { return camera_.world_from_payload(); }

 private:
  void observe_pair(const Vector3& apart_m, bool& in_downwash);
  [[nodiscard]] double clearance_m(const SimDrone& drone) const;
  Cloud scan_at_stop();
  Image expose(const Vector3& lamp_m, double power, double ambient);
  Image expose_in_daylight();

  const geometry::World& world_;
  SimulatorSetup setup_;
  kernels::Random random_;
  SimDrone camera_, lamp_;
  SimRangeSensor camera_sensor_, lamp_sensor_;
  long steps_ = 0;
  double metered_m_ = 1;
  bool lamp_in_view_ = false, in_downwash_ = false;
  std::optional<Exposure> exposure_;
  Truth truth_;
};

}  // namespace vestige::sim
