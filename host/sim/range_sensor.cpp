#include "host/sim/range_sensor.h"

namespace vestige::sim {
namespace {

constexpr double kDroppedShare = 0.03;
constexpr double kFalseShare = 0.001;  // Dust, and mixed pixels.

/// What a sensor had before it at one moment.
struct Scene {
  const geometry::World* world;
  std::vector<Body> bodies;
  Pose world_from_sensor;

  /// `rays` are in the sensor's frame, and have length 1.
  [[nodiscard]] std::vector<float> ranges_m(std::vector<Vector3> rays, double reach_m) const {
    for (Vector3& ray : rays) ray = world_from_sensor.linear() * ray;
    std::vector<float> found_m = world->ranges_m(world_from_sensor.translation(), rays, reach_m);
    for (const Body& body : bodies) {
      for (std::size_t i = 0; i < rays.size(); ++i)
        found_m[i] = std::min(found_m[i], static_cast<float>(body.range_m(world_from_sensor.translation(), rays[i])));
    }
    return found_m;
  }
};

/// NaN for a hole.
double measured_m(double range_m, double noise_m, kernels::Random& random) {
  const double luck = random.uniform();
  if (luck < kDroppedShare) return NAN;
  if (luck > 1 - kFalseShare) return random.uniform(0.5, 6);
  return range_m + (std::isfinite(range_m) ? noise_m * random.normal() : 0);
}

/// Its pattern is shifted in each sweep, so that no gap stays.
Ranges lidar_sweep(const Scene& scene, kernels::Random random) {
  constexpr int kColumns = 128, kRings = 40, kColumnsAtOnce = 4;
  constexpr double kReachM = 25, kNoiseM = 0.02;
  const double turn = random.uniform(), lift = random.uniform();
  std::array<Vector2, kRings> rings;
  for (int ring = 0; ring < kRings; ++ring) {
    const double elevation_rad = radians(90 * (ring + lift) / kRings - 45);
    rings.at(ring) = {std::cos(elevation_rad), std::sin(elevation_rad)};
  }
  std::vector<Vector3> rays(std::size_t{kColumns} * kRings);
  for (int column = 0; column < kColumns; ++column) {
    const double azimuth_rad = radians(360 * (column + turn) / kColumns);
    const Vector2 ahead(std::cos(azimuth_rad), std::sin(azimuth_rad));
    for (int ring = 0; ring < kRings; ++ring)
      rays[(column / kColumnsAtOnce * kRings + ring) * kColumnsAtOnce + column % kColumnsAtOnce] = {
          ahead.x() * rings.at(ring).x(), ahead.y() * rings.at(ring).x(), rings.at(ring).y()};
  }
  const std::vector<float> true_m = scene.ranges_m(rays, kReachM);
  Ranges ranges{.elevations = PitchRange{radians(-45), radians(45)}};
  for (std::size_t i = 0; i < rays.size(); ++i) {
    const double range_m = measured_m(true_m[i], kNoiseM, random);
    if (std::isfinite(range_m)) ranges.sweep.cloud.points_m.emplace_back(rays[i] * range_m);
  }
  return ranges;
}

/// Its noise grows with the range, as that of a time-of-flight camera does.
Ranges depth_image(const Scene& scene, const DepthSensorOptions& sensor, kernels::Random random) {
  const Camera camera{160, 120, sensor.horizontal_fov_rad};
  const Eigen::Matrix3d intrinsics = camera.intrinsics(), ray_from_pixel = intrinsics.inverse();
  Ranges ranges{
      .lens = {camera.width, camera.height, intrinsics.diagonal().head<2>(), intrinsics.topRightCorner<2, 1>()},
      .is_on_gimbal = true};
  std::vector<Vector3> rays;
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x) rays.push_back((ray_from_pixel * Vector3(x, y, 1)).normalized());
  }
  ranges.depths_m = scene.ranges_m(rays, sensor.range_m);
  for (std::size_t i = 0; i < rays.size(); ++i) {
    float& depth_m = ranges.depths_m[i];
    depth_m = static_cast<float>(measured_m(depth_m, 0.005 + 0.002 * depth_m, random) * rays[i].z());
  }
  return ranges;
}

}  // namespace

void SimRangeSensor::watch(double now_s, const SimDrone& drone) {
  const double period_s = is_lidar() ? 0.1 : 0.2;
  if (now_s + 1e-6 < period_s * static_cast<double>(frames_)) return;
  const kernels::Random random(seed_, frames_++);
  if (std::ranges::any_of(setup_.outages_s, [&](const auto& out) { return now_s >= out.first && now_s < out.second; }))
    return;
  const Scene scene{&world_, drone.others, is_lidar() ? drone.world_from_body() : drone.world_from_payload()};
  send({now_s, [scene, random, is_sweep = is_lidar(), sensor = setup_.depth] {
          return is_sweep ? lidar_sweep(scene, random) : depth_image(scene, sensor, random);
        }});
}

void LateSensor::send(RangeFrame frame) {
  constexpr std::size_t kMostWaiting = 4;
  on_the_way_.push_back(std::move(frame));
  if (on_the_way_.size() > kMostWaiting) on_the_way_.pop_front();
}

std::optional<RangeFrame> LateSensor::take(double now_s) {
  constexpr double kLatencyS = 0.1;
  std::optional<RangeFrame> newest;
  for (; !on_the_way_.empty() && on_the_way_.front().time_s + kLatencyS < now_s + 1e-6; on_the_way_.pop_front())
    newest = std::move(on_the_way_.front());
  return newest;
}

}  // namespace vestige::sim
