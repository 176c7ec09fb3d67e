// One vehicle of a crew: its sensor, its controller, and what it is sent at each step.
#pragma once

#include "host/flight/aim_controller.h"
#include "host/flight/lookout.h"
#include "host/flight/mppi_controller.h"
#include "host/flight/navigator.h"
#include "host/flight/peer.h"
#include "host/flight/wheel_controller.h"
#include "vestige/flight.h"

namespace vestige::flight {

/// What a vehicle is to be sent. The twist is a ground robot's.
struct Command {
  Setpoint setpoint;
  std::optional<Twist> twist;
};

struct Flyer {
  Role role;
  Vehicle& vehicle;
  Navigator navigator;
  std::unique_ptr<PathFollower> controller;
  std::unique_ptr<Lookout> lookout;  ///< Null if it heeds no sensor.
  RangeSensor* sensor = nullptr;     ///< Without one, the lookout gets its laser scans.

  std::optional<AimController> gimbal;  ///< From when it is ours.
  Vector3 aim_m = Vector3::Zero();
  Aim told_aim{};
  bool avoids_view = false, avoids_mirror = false;
  bool keeps_direction = false;  ///< If it has to leave its position, it does not turn to its aim.
  bool faces_way = true;         ///< On its way, where its sensor sees only ahead.
  bool is_alert = false;         ///< It maps every frame, although it is not ours yet.
  bool was_above_fence_floor = false;
  Vector3 home_m = Vector3::Zero();  ///< Where it hovered when it became ours.
  bool took_off = false, was_found_blind = false;
  FlownTrajectory trajectory;  ///< While it is in the air, by the team's clock.

  std::optional<RangeFrame> frame;                   ///< The sensor's newest.
  std::shared_ptr<const Surroundings> surroundings;  ///< The lookout's newest.
  double looked_s = -INFINITY, gave_way_s = 0;

  [[nodiscard]] Control control() const { return navigator.telemetry().control; }

  /// Towards `aim_m`, as far as its gimbal goes.
  [[nodiscard]] Aim wanted_aim() const;

  /// Hands what its sensor has measured to the lookout. `others` are the vehicles that the sensor may see.
  void look(double now_s, const std::vector<Presence>& others);

  /// How long its sensor has been of no use for; 0 while it is on time, or has none.
  [[nodiscard]] double blind_s(double now_s) const;

  Command steer(const MovingHazards& hazards);

 private:
  [[nodiscard]] Vector3 point_to_face_m(const Motion& motion) const;
};

}  // namespace vestige::flight
