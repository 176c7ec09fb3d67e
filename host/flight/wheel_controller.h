// Pure pursuit for a ground robot that can turn on the spot.
#pragma once

#include "host/flight/path_follower.h"

namespace vestige::flight {

struct Twist {
  double speed_mps = 0, turn_radps = 0;
};

/// It always drives forwards, where its sensor looks: where the path reverses, it stops and turns. It never leaves the
/// path, but stops for what stands on it or is about to cross it.
class WheelController final : public PathFollower {
 public:
  /// Keeps a reference to `obstacles`.
  WheelController(const kernels::PackedField& obstacles, const Drone& robot)
      : PathFollower(robot), obstacles_(obstacles) {}

  void follow(plan::Path path_m, double speed_mps = INFINITY) override;

  /// At the path's end it turns to `aim_m`.
  Twist step(const LevelPose& pose, const Vector3& aim_m, const MovingHazards& hazards);

 private:
  [[nodiscard]] double clear_run_m(const Vector3& position_m, const MovingHazards& hazards);

  const kernels::PackedField& obstacles_;
  std::vector<double> stops_m_;  // Along the path, with the next one last.
  double speed_mps_ = 0;
};

}  // namespace vestige::flight
