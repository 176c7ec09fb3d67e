// The site has a distance field of its own, so no number of misses can wear its thin obstacles away.
#include "vestige/live_map.h"

#include "host/base/require.h"
#include "host/flight/flight_scene.h"
#include "host/geometry/cloud.h"
#include "host/geometry/lens_model.h"

#include "host/map/distance_field.h"
#include "kernels/live/live.h"
#include "kernels/rollout/rollout_setup.h"
#include "kernels/runtime/eigen.h"

namespace vestige {
namespace flight {
namespace {

kernels::LiveShape live_shape_of(const LiveMapOptions& options) {
  constexpr double kMostVoxels = 2.7e8, kSlackVoxels = 1.7321;  // The point and the return may be in opposite corners.
  require_within(options.voxel_m, 0.005, 2, "the live map's `voxel_m`");
  require_within(options.reach_m, 0.01, std::min(2.55, 125 * options.voxel_m), "`reach_m`");
  require(options.min_range_m >= 0 && options.max_range_m > options.min_range_m,
          "`min_range_m` must be 0 or more, and less than `max_range_m`");
  const Eigen::Array3d sides = (options.size_m / options.voxel_m).array().round();
  require((sides >= 8).all() && (sides <= kernels::kLongestLiveSide).all() && sides.prod() <= kMostVoxels,
          "`size_m` must hold 8 to 2,048 voxels a side, and at most 270 million in all");
  // With an odd number of rows, layers do not fall into the same sets of a cache.
  kernels::LiveShape shape{
      {static_cast<int>(sides.x()), (static_cast<int>(sides.y()) - 1) | 1, static_cast<int>(sides.z())},
      static_cast<int>(std::ceil(options.reach_m / options.voxel_m + kSlackVoxels))};
  for (int square = 0; square <= shape.reach * shape.reach; ++square) {
    const double distance_m = std::clamp((std::sqrt(square) - kSlackVoxels) * options.voxel_m, 0.0, options.reach_m);
    shape.value_of_square.push_back(static_cast<std::uint8_t>(100 * distance_m + 1e-9));
  }
  return shape;
}

bool is_same_lens(const Lens& a, const Lens& b) {
  return a.width == b.width && a.height == b.height && a.focal_px == b.focal_px && a.center_px == b.center_px &&
         a.distortion == b.distortion;
}

/// A pixel that the lens's model does not reach gets none.
kernels::Points pixel_directions(const Lens& lens) {
  const double radius = geometry::reach_of(lens).radius;
  kernels::Points directions;
  for (int y = 0; y < lens.height; ++y) {
    for (int x = 0; x < lens.width; ++x) {
      const auto ray = geometry::ray_of(lens, Vector2(x, y), radius);
      directions.push_back(ray ? kernels::to_float3(Vector3(ray->x(), ray->y(), 1)) : kernels::Float3{});
    }
  }
  return directions;
}

}  // namespace
}  // namespace flight

struct [[gnu::visibility("hidden")]] LiveMap::State {
  LiveMapOptions options;
  Context context;
  kernels::LiveShape shape;
  std::unique_ptr<kernels::LiveGrid> grid;
  std::optional<Eigen::Array3d> first_voxel;  // Whole numbers, which may not fit an int.
  std::optional<Lens> lens;                   // Whose directions the grid has.
  std::optional<kernels::PackedField> site;
  Vector3 site_origin_m = Vector3::Zero();

  [[nodiscard]] Eigen::Array3d sides() const { return {1.0 * shape.size.x, 1.0 * shape.size.y, 1.0 * shape.size.z}; }

  /// Moving it is dear, so it waits until the sensor is an eighth of its side from the middle.
  Eigen::Array3d follow(const Eigen::Array3d& sensor) {
    const Eigen::Array3d wanted = (sensor - sides() / 2).floor();
    if (!first_voxel) first_voxel = wanted;
    if (((wanted - *first_voxel).abs() <= sides() / 8).all()) return *first_voxel;
    const Eigen::Array3i by = (wanted - *first_voxel).min(sides()).max(-sides()).cast<int>();
    grid->shift({by.x(), by.y(), by.z()});
    return *(first_voxel = wanted);
  }

  void add(const Pose& world_from_sensor, const float* lengths, int row_pixels, double farthest_m) {
    geometry::check_pose(world_from_sensor);
    const Eigen::Array3d sensor = world_from_sensor.translation() / options.voxel_m;
    Eigen::Affine3d window_from_sensor(world_from_sensor.linear() / options.voxel_m);
    window_from_sensor.translation() = sensor - follow(sensor);
    grid->add({kernels::to_rigid(window_from_sensor), static_cast<float>(options.min_range_m / options.voxel_m),
               static_cast<float>(std::min(farthest_m, options.max_range_m) / options.voxel_m), lengths, row_pixels});
  }
};

LiveMap::LiveMap(const LiveMapOptions& options, const Context& context)
    : state_(std::make_shared<State>(State{options, context, flight::live_shape_of(options)})) {
  const Job job(context);
  state_->grid = job.backend().live_grid(state_->shape);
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
  if (!state_->lens || !flight::is_same_lens(lens, *state_->lens)) {
    require(lens.focal_px.minCoeff() >= 1 && lens.focal_px.allFinite() && lens.center_px.allFinite(),
            "a lens needs a finite centre, and focal lengths of a pixel or more");
    state_->grid->set_directions(flight::pixel_directions(lens));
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
  state_->grid->set_directions(points_m);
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
  state_->grid->set_directions(directions);
  state_->add(world_from_scanner, ranges_m.data(), 0, scan.max_range_m);
}

/// A point outside the window is at least as far from all in it as the nearest voxel is.
std::vector<LiveSample> LiveMap::look_up(const std::vector<Vector3>& points_m) const {
  using enum LiveSample::State;
  const Job job(state_->context, Job::kToItsEnd);
  const Eigen::Array3d first = state_->first_voxel.value_or(Eigen::Array3d::Zero()), sides = state_->sides();
  std::vector<std::int32_t> numbers;
  std::vector<double> outside_m;
  for (const Vector3& point_m : points_m) {
    require(point_m.allFinite(), "a point to look up must be finite");
    const Eigen::Array3d voxel = (point_m.array() / state_->options.voxel_m).floor() - first;
    const Eigen::Array3d nearest = voxel.min(sides - 1).max(0);
    numbers.push_back(static_cast<std::int32_t>((nearest.z() * sides.y() + nearest.y()) * sides.x() + nearest.x()));
    outside_m.push_back((voxel - nearest).matrix().norm() * state_->options.voxel_m);
  }
  const std::vector<kernels::LiveVoxel> voxels = state_->grid->look_up(numbers);
  std::vector<LiveSample> samples(points_m.size());
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const auto [log_odds, centimetres] = voxels[i];
    if (outside_m[i] == 0)
      samples[i].state = log_odds >= kernels::LogOdds::kOccupied ? occupied : (log_odds < 0 ? free : unknown);
    double& distance_m = samples[i].distance_m;
    distance_m = std::clamp(outside_m[i] - 2 * state_->options.voxel_m, 0.01 * centimetres,
                            std::max(0.01 * centimetres, state_->options.reach_m));
    if (const auto& site = state_->site)
      distance_m =
          std::min<double>(distance_m, site->distance_m(kernels::to_float3(points_m[i] - state_->site_origin_m)));
  }
  return samples;
}

std::vector<Vector3> LiveMap::occupied_m() const {
  const Job job(state_->context, Job::kToItsEnd);
  const Eigen::Array3d first = state_->first_voxel.value_or(Eigen::Array3d::Zero()) + 0.5;
  const kernels::Int3 size = state_->shape.size;
  const std::int8_t* log_odds = state_->grid->log_odds();
  std::vector<Vector3> centres_m;
  for (int i = 0; i < size.x * size.y * size.z; ++i) {
    if (log_odds[i] < kernels::LogOdds::kOccupied) continue;
    const Eigen::Array3i voxel(i % size.x, i / size.x % size.y, i / size.x / size.y);
    centres_m.emplace_back((first + voxel.cast<double>()) * state_->options.voxel_m);
  }
  return centres_m;
}

}  // namespace vestige
