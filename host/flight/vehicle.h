// What a mission needs from its drones. The simulator is one implementation; planners and controllers know none.
#pragma once

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::flight {

/// As the vehicle believes it to be.
struct VehicleState {
  Pose world_from_payload;  ///< The camera or lamp on its gimbal, which sits at the vehicle's centre.
  Vector3 velocity_mps;

  [[nodiscard]] Vector3 position_m() const { return world_from_payload.translation(); }
};

struct Setpoint {
  Vector3 acceleration_mps2 = Vector3::Zero();
  Eigen::Quaterniond world_from_gimbal = Eigen::Quaterniond::Identity();
};

enum class Role { camera, lamp };

class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  virtual ~Team() = default;

  /// Returns with the drone hovering at `place_m`.
  virtual void take_off(Role role, const Vector3& place_m) = 0;
  virtual void land(Role role) = 0;

  [[nodiscard]] virtual VehicleState state(Role role) const = 0;
  virtual void command(Role role, const Setpoint& setpoint) = 0;

  /// The last setpoints hold meanwhile.
  virtual void wait(double duration_s) = 0;

  virtual Image take_photo() = 0;

  /// With the lamp's power set for a surface `lamp_distance_m` away, so that all photos of a tour are equally bright.
  virtual Image take_lit_photo(double lamp_distance_m) = 0;
};

}  // namespace vestige::flight
