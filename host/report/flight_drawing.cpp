#include "host/report/flight_drawing.h"

namespace vestige::survey {

void FlightDrawing::draw_on(report::Overlay& overlay, double dot_radius_px) const {
  overlay.add_box(box, "target");
  for (const Vector3& light_m : dropped_lights_m) overlay.add_dot(light_m, 0.7 * dot_radius_px, "dropped");
  overlay.add_line(lamp_track_m, "lamp");
  for (const Vector3& light_m : lights_m) overlay.add_dot(light_m, dot_radius_px, "lamp");
  overlay.add_line(camera_track_m, "camera");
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

}  // namespace vestige::survey
