#pragma once

namespace vestige::plan {

/// Both drones. Each distance has two sizes: the controller never goes below the least, and plans keep to the wider
/// one, where the controller's costs end. The gap between radius and least covers gusts and pose noise.
struct Drone {
  double radius_m = 0.35;
  double speed_mps = 1;
  double acceleration_mps2 = 2;

  /// From the centre to an obstacle, or to the camera's view.
  [[nodiscard]] double least_clearance_m() const { return radius_m + 0.1; }
  [[nodiscard]] double planned_clearance_m() const { return radius_m + 0.3; }

  /// Between the two centres.
  [[nodiscard]] double least_separation_m() const { return 2 * radius_m + 0.25; }
  [[nodiscard]] double planned_separation_m() const { return 2 * radius_m + 0.55; }
};

}  // namespace vestige::plan
