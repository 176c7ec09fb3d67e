#pragma once

#include "host/report/overlay.h"

namespace vestige::report {

/// What a flight looks like from outside.
struct FlightDrawing {
  std::string name;
  Box box;
  Camera camera;
  std::vector<Pose> world_from_views;
  std::vector<Vector3> aims_m;
  std::vector<Vector3> camera_trajectory_m, lamp_trajectory_m, lights_m, dropped_lights_m;

  [[nodiscard]] FlightDrawing moved_by(const Vector3& shift_m) const;
  void draw_on(Overlay& overlay, double dot_radius_px) const;
};

}  // namespace vestige::report
