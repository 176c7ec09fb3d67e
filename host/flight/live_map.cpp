// The site has a distance field of its own, so no number of misses can wear its thin obstacles away.
#include "vestige/live_map.h"

#include "host/base/require.h"
#include "host/flight/flight_scene.h"
#include "host/flight/live_window.h"
#include "host/geometry/cloud.h"
#include "host/geometry/lens_model.h"
#include "host/map/distance_field.h"
#include "kernels/runtime/eigen.h"

namespace vestige {

struct [[gnu::visibility("hidden")]] LiveMap::State {
  Context context;
  flight::LiveWindow window;
  std::optional<Lens> lens;  // Whose directions the window has.
  std::optional<kernels::PackedField> site;
  Vector3 site_origin_m = Vector3::Zero();

  void add(const Pose& world_from_sensor, const float* lengths, int row_pixels, double farthest_m) {
    geometry::check_pose(world_from_sensor);
    window.add(world_from_sensor,
               {.farthest = static_cast<float>(farthest_m), .lengths = lengths, .row_pixels = row_pixels});
  }
};

flight::LiveWindow& flight::window_of(const LiveMap& map) { return map.state_->window; }

LiveMap::LiveMap(const LiveMapOptions& options, const Context& context) {
  constexpr double kSlackVoxels = 1.7321;  // The point and the return may be in opposite corners.
  const Job job(context);
  state_ = std::make_shared<State>(State{context, {options, kSlackVoxels, job.backend()}});
}

LiveMap::LiveMap(const Site& site, const Bounds& region_m, const LiveMapOptions& options, const Context& context)
    : LiveMap(options, context) {
  require(!region_m.isEmpty() && region_m.diagonal().norm() <= 2000, "the live map needs a `region_m` of at most 2 km");
  const Job job(context);
  const site::Model model = flight::model_near(site, region_m, site.geometry().voxel_m, {}, job);
  state_->site_origin_m = model->origin_m();
  state_->site.emplace(
      map::make_distance_field(model->obstacles(), model->voxel_m(), region_m.translated(-model->origin_m())));
}

void LiveMap::add(const Lens& lens, const std::vector<float>& depths_m, const Pose& world_from_camera) {
  const Job job(state_->context, Job::kToItsEnd);
  require(lens.width > 0 && lens.height > 0 && depths_m.size() == static_cast<std::size_t>(lens.width) * lens.height,
          "a depth image needs a value for each pixel of its lens");
  if (!state_->lens || !geometry::is_same_lens(lens, *state_->lens)) {
    require(lens.focal_px.minCoeff() >= 1 && lens.focal_px.allFinite() && lens.center_px.allFinite(),
            "a lens needs a finite centre, and focal lengths of a pixel or more");
    kernels::Points directions;
    for (const Vector3& ray : geometry::pixel_rays(lens)) directions.push_back(kernels::to_float3(ray));
    state_->window.set_directions(directions);
    state_->lens = lens;
  }
  state_->add(world_from_camera, depths_m.data(), lens.width, INFINITY);
}

void LiveMap::add(const Cloud& cloud, const Pose& world_from_sensor) {
  const Job job(state_->context, Job::kToItsEnd);
  kernels::Points points_m;
  for (const Vector3& point_m : cloud.points_m) {
    if (point_m.norm() < kFarthestPositionM) points_m.push_back(kernels::to_float3(point_m));
  }
  state_->lens.reset();
  state_->window.set_directions(points_m);
  state_->add(world_from_sensor, nullptr, 0, INFINITY);
}

void LiveMap::add(const RangeScan& scan, const Pose& world_from_scanner) {
  const Job job(state_->context, Job::kToItsEnd);
  require(
      std::isfinite(scan.first_rad + scan.step_rad * static_cast<double>(scan.ranges_m.size())) && scan.max_range_m > 0,
      "a scan needs finite angles, and a `max_range_m` above 0");
  kernels::Points directions;
  std::vector<float> ranges_m;
  for (const float range_m : scan.ranges_m) {
    const double angle_rad = scan.first_rad + scan.step_rad * static_cast<double>(ranges_m.size());
    directions.push_back(kernels::to_float3(Vector3(std::cos(angle_rad), std::sin(angle_rad), 0)));
    ranges_m.push_back(range_m >= scan.max_range_m ? INFINITY : (range_m >= scan.min_range_m ? range_m : 0));
  }
  state_->lens.reset();
  state_->window.set_directions(directions);
  state_->add(world_from_scanner, ranges_m.data(), 0, scan.max_range_m);
}

/// A point outside the window is at least as far from all in it as the nearest voxel is.
std::vector<LiveSample> LiveMap::look_up(const std::vector<Vector3>& points_m) const {
  using enum LiveSample::State;
  const Job job(state_->context, Job::kToItsEnd);
  require(std::ranges::all_of(points_m, [](const Vector3& point_m) { return point_m.allFinite(); }),
          "a point to look up must be finite");
  const LiveMapOptions& options = state_->window.options();
  const std::vector<flight::LiveWindow::Found> found = state_->window.look_up(points_m);
  std::vector<LiveSample> samples(points_m.size());
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const auto [log_odds, centimetres] = found[i].voxel;
    if (found[i].outside_m == 0)
      samples[i].state = log_odds >= kernels::LogOdds::kOccupied ? occupied : (log_odds < 0 ? free : unknown);
    double& distance_m = samples[i].distance_m;
    distance_m = std::clamp(found[i].outside_m - 2 * options.voxel_m, 0.01 * centimetres,
                            std::max(0.01 * centimetres, options.reach_m));
    if (const auto& site = state_->site)
      distance_m =
          std::min<double>(distance_m, site->distance_m(kernels::to_float3(points_m[i] - state_->site_origin_m)));
  }
  return samples;
}

std::vector<Vector3> LiveMap::occupied_m() const {
  const Job job(state_->context, Job::kToItsEnd);
  return state_->window.occupied_m();
}

}  // namespace vestige
