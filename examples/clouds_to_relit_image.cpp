// From point clouds to a flown plan and a relit image, without a file.
#include <cstdio>

#include "vestige/vestige.h"

namespace {

using vestige::Bounds;
using vestige::Pose;
using vestige::Vector3;

/// To the first face of `box_m` that a ray meets, from outside or from within; infinity if it meets none.
double range_m(const Bounds& box_m, const Vector3& origin_m, const Vector3& direction) {
  const Eigen::Array3d to_low_m = (box_m.min() - origin_m).array() / direction.array();
  const Eigen::Array3d to_high_m = (box_m.max() - origin_m).array() / direction.array();
  const double in_m = to_low_m.min(to_high_m).maxCoeff();
  const double out_m = to_low_m.max(to_high_m).minCoeff();
  return in_m > out_m || out_m < 0 ? INFINITY : (in_m > 0 ? in_m : out_m);
}

/// Stands in for a laser scanner, in a hall with a pillar, a stage, a cupboard, and a tablet on its east wall.
vestige::Cloud scan_hall(const Pose& hall_from_scanner) {
  const std::array boxes_m = {
      Bounds(Vector3(-6, -5, -1.5), Vector3(6, 4, 5)), Bounds(Vector3(-3, 1, -1.5), Vector3(-2.4, 1.6, 5)),
      Bounds(Vector3(-6, -5, -1.5), Vector3(-4, -1, -0.7)), Bounds(Vector3(0, 3.2, -1.5), Vector3(2, 4, 1)),
      Bounds(Vector3(5.9, -0.4, 1.2), Vector3(6, 0.4, 1.8))};
  vestige::Cloud cloud;
  for (int column = 0; column < 720; ++column) {
    for (int row = -175; row < 180; ++row) {
      const Vector3 beam = Eigen::AngleAxisd(vestige::radians(0.5 * column + 0.1), Vector3::UnitZ()) *
                           (Eigen::AngleAxisd(vestige::radians(-0.5 * row - 0.1), Vector3::UnitY()) * Vector3::UnitX());
      double nearest_m = INFINITY;
      for (const Bounds& box_m : boxes_m)
        nearest_m =
            std::min(nearest_m, range_m(box_m, hall_from_scanner.translation(), hall_from_scanner.linear() * beam));
      cloud.points_m.emplace_back(beam * nearest_m);
    }
  }
  return cloud;
}

/// A result that falls short says so in sentences.
void stop_at(const std::vector<std::string>& shortfalls) {
  if (!shortfalls.empty()) throw vestige::Error(shortfalls.front());
}

double mean_level(const vestige::Image& image) {
  double sum = 0;
  for (const std::uint8_t level : image.bytes) sum += level;
  return sum / static_cast<double>(image.bytes.size());
}

void run() {
  const Pose second = Eigen::Translation3d(2.5, -2, 0) * Eigen::AngleAxisd(1, Vector3::UnitZ());
  const std::vector<vestige::Cloud> clouds = {scan_hall(Pose::Identity()), scan_hall(second)};
  const vestige::Context context({.threads = 4, .seed = 1});

  const vestige::Registration registration = vestige::register_clouds(clouds, {}, context);
  if (!registration.poses[1]) throw vestige::Error(registration.reasons[1]);
  std::printf("registration error: %.0f mm\n",
              1000 * (registration.poses[1]->translation() - second.translation()).norm());
  const vestige::Site site = vestige::Site::from_scans(clouds, registration.poses, {}, context);

  const vestige::PhotoTarget tablet{.box = {.center_m = {5.95, 0, 1.5}, .size_m = {0.3, 2, 1.5}}};
  const vestige::LampPlan plan = vestige::plan_lights(
      site, tablet, {.scene = {.views = {.camera = {320, 240}}}, .lamp = {.cap = {.rows = 5}}}, context);
  stop_at(plan.shortfalls);

  const vestige::Flight flight = vestige::simulate_flight(site, plan.flight, {}, {}, context);
  stop_at(flight.report.shortfalls);
  const auto& [photos, lamps] = flight.tours.front();
  std::printf("lit photos: %zu\n", photos.size());

  const vestige::RtiFit fit =
      vestige::fit_rti(photos, {.lamps = lamps}, {.basis = vestige::Basis::hsh9, .align = true}, context);
  for (const std::string& warning : fit.report.warnings) std::fprintf(stderr, "%s\n", warning.c_str());
  std::printf("mean level from the front: %.0f\n", mean_level(vestige::relight(fit.image, {0, 0, 1})));
  std::printf("mean level under raking light: %.0f\n", mean_level(vestige::relight(fit.image, {-0.85, 0, 0.5})));
}

}  // namespace

int main() {
  try {
    run();
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
