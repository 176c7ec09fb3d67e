#include "host/report/flight_image.h"

#include <algorithm>

#include "host/plan/path/viewing.h"
#include "host/sim/render.h"

namespace vestige::report {
namespace {

/// As far back from the first view as shows the whole tour, and a little aside; nearer where something is in the way.
Vector3 viewer_m(const geometry::World& world, const FlightDrawing& flight) {
  const Vector3& aim_m = flight.aims_m.front();
  Vector3 camera_m = flight.world_from_views.front().translation();
  double radius_m = (camera_m - aim_m).norm();
  for (const Vector3& light_m : flight.lights_m) radius_m = std::max(radius_m, (light_m - aim_m).norm());
  for (const double radii : {2.7, 2.3, 1.9, 1.5, 1.2}) {
    for (const double aside_deg : {13.0, -13.0, 5.0, -5.0}) {
      const Vector3 back = Eigen::AngleAxisd(radians(aside_deg), Vector3::UnitZ()) * (camera_m - aim_m).normalized();
      Vector3 eye_m = aim_m + back * (radii * radius_m);
      const auto sees = [&](const Vector3& point_m, double slack_m) {
        const auto hit = world.trace(eye_m, (point_m - eye_m).normalized());
        return !hit || hit->distance_m > (point_m - eye_m).norm() - slack_m;
      };
      if (world.distance_m(eye_m, 1) >= 1 && sees(camera_m, 0) && sees(aim_m, flight.box.size_m.norm() / 2))
        return eye_m;
    }
  }
  return camera_m;
}

}  // namespace

std::string flight_image(const geometry::World& world, const FlightDrawing& flight) {
  constexpr int kFullWidth = 1000;
  // Who simulates small photos wants a quick look, and this image would take longer than all of them.
  const int width = std::min(kFullWidth, 2 * flight.camera.width);
  const Camera camera{width, width * 3 / 4, radians(84)};
  const Vector3& aim_m = flight.aims_m.front();
  const Vector3 eye_m = viewer_m(world, flight);
  const Pose world_from_viewer = plan::look_at(eye_m, aim_m + Vector3(0, 0, 0.13 * (eye_m - aim_m).norm()));

  const auto lamp_at = [&](const Vector3& position_m, const Vector3& brightness) {
    return sim::Lamp{position_m, brightness * (position_m - aim_m).squaredNorm()};
  };
  // The lamp is drawn where it lights the target from the upper left.
  const Pose& view = flight.world_from_views.front();
  const auto from_upper_left = [&](const Vector3& light_m) {
    return (light_m - aim_m).normalized().dot(view.linear() * Vector3(-0.6, -0.45, -0.65));
  };
  const Vector3 key_m =
      flight.lights_m.empty() ? Vector3(view.translation()) : std::ranges::max(flight.lights_m, {}, from_upper_left);
  const Image scene = sim::render(world, camera, world_from_viewer,
                                  {.lamps = {lamp_at(key_m, {0.62, 0.5, 0.34}), lamp_at(eye_m, {0.07, 0.07, 0.07})},
                                   .ambient = {0.36, 0.37, 0.41},
                                   .sky = {0.3, 0.42, 0.62},
                                   .occlusion_rays = 4,
                                   .samples_per_side = 2});
  Overlay overlay(scene, camera.intrinsics() * world_from_viewer.inverse().affine(), double{kFullWidth} / width);
  flight.draw_on(overlay, 5);
  return overlay.svg("The viewpoints and paths of the flight");
}

}  // namespace vestige::report
