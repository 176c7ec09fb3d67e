#pragma once

#include "host/report/overlay.h"

namespace vestige::survey {

/// What a flight looks like from outside, relative to the map's origin.
struct FlightDrawing {
  std::string name;
  Box box;
  Camera camera;
  std::vector<Pose> world_from_views;
  std::vector<Vector3> aims_m;
  std::vector<Vector3> camera_track_m, lamp_track_m, lights_m, dropped_lights_m;

  void draw_on(report::Overlay& overlay, double dot_radius_px) const;
};

}  // namespace vestige::survey
