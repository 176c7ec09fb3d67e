// What a vehicle's sensor has found near it, as of one measurement. It never changes, so any thread may read it.
#pragma once

#include "host/flight/live_window.h"
#include "vestige/controller.h"

namespace vestige::flight {

/// The directions that a sensor can be brought to look in.
struct FieldOfRegard {
  PitchRange pitches;
  bool must_face = false;  ///< It sees only ahead.
  bool is_flat = false;    ///< A 2D scanner, or a ground robot's sensor: what it sees stands for a whole column.
};

struct Surroundings {
  double time_s = 0;
  LiveBox box;  ///< Of what the site lacks, and does not move.
  std::vector<MovingObstacle> movers;
  FieldOfRegard regard;
  std::optional<double> creep_mps;  ///< Through what the sensor cannot look at. Nothing sets no bound on speed at all.

  bool has_company = false;  ///< Then what it saw below it earlier vouches for nothing.

  [[nodiscard]] bool contains(const Vector3& point_m) const;

  /// To what is in the box. Infinity if that is far.
  [[nodiscard]] double distance_m(const Vector3& point_m) const;

  struct Bound {
    double speed_mps = INFINITY;
    bool is_unseen = false;  ///< It is that of creeping.
  };

  /// The speed along `direction`, which has length 1, from which the drone stops within what it has seen.
  [[nodiscard]] Bound seen_speed(const Vector3& from_m, const Vector3& direction, const Drone& drone) const;

 private:
  [[nodiscard]] bool has_seen(Vector3 point_m) const;
};

/// How far from a vehicle its controller looks.
inline double reach_of_plans_m(const Drone& drone) { return std::max(2.5 * drone.speed_mps, 1.5 + drone.radius_m); }

/// From a point to where the mover's surface will be.
double distance_to_m(const MovingObstacle& mover, const Vector3& point_m, double later_s = 0);

}  // namespace vestige::flight
