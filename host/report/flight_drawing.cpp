#include "host/report/flight_drawing.h"

namespace vestige::report {

FlightDrawing FlightDrawing::moved_by(const Vector3& shift_m) const {
  FlightDrawing moved = *this;
  moved.box.center_m += shift_m;
  for (Pose& view : moved.world_from_views) view.pretranslate(shift_m);
  for (auto* points_m : {&moved.aims_m, &moved.camera_trajectory_m, &moved.lamp_trajectory_m, &moved.lights_m,
                         &moved.dropped_lights_m}) {
    for (Vector3& point_m : *points_m) point_m += shift_m;
  }
  return moved;
}

void FlightDrawing::draw_on(Overlay& overlay, double dot_radius_px) const {
  overlay.add_box(box, "target");
  for (const Vector3& light_m : dropped_lights_m) overlay.add_dot(light_m, 0.7 * dot_radius_px, "dropped");
  overlay.add_line(lamp_trajectory_m, "lamp");
  for (const Vector3& light_m : lights_m) overlay.add_dot(light_m, dot_radius_px, "lamp");
  overlay.add_line(camera_trajectory_m, "camera");
  const Vector2 half_view = Vector2(camera.width, camera.height) / (2 * camera.focal_px());
  for (std::size_t i = 0; i < world_from_views.size(); ++i) {
    const Pose& view = world_from_views[i];
    const double depth_m = (aims_m[i] - view.translation()).norm();
    for (const Vector2& corner : {Vector2(-1, -1), Vector2(1, -1), Vector2(1, 1), Vector2(-1, 1)}) {
      overlay.add_line({view.translation(), view * (Vector3(corner.cwiseProduct(half_view).homogeneous()) * depth_m)},
                       "view");
    }
    overlay.add_dot(view.translation(), 1.6 * dot_radius_px, "camera");
  }
}

}  // namespace vestige::report
