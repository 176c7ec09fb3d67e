#include "host/flight/lookout.h"

#include "host/geometry/cloud.h"
#include "host/plan/path/airspace.h"
#include "kernels/backends/failover.h"
#include "kernels/runtime/eigen.h"

namespace vestige::flight {

namespace {

/// Paths keep within the fence, but a drone that gives way leaves its path. So the fence becomes a wall, at the
/// distance from which the drone's centre stays within its slack.
void add_fence(const Fence& fence, double beyond_m, bool is_flat, kernels::DistanceField& field) {
  if (fence.outline_m.empty() && std::isinf(fence.lowest_m) && std::isinf(fence.highest_m)) return;
  const Vector3 first_m = kernels::to_vector(field.first_node_m);
  for (int y = 0; y < field.size.y; ++y) {
    for (int x = 0; x < field.size.x; ++x) {
      const Vector2 at_m = first_m.head<2>() + Vector2(x, y) * field.spacing_m;
      const double level_m = fence.outline_m.empty() ? INFINITY : plan::depth_within_m(fence.outline_m, at_m);
      for (int z = 0; z < field.size.z; ++z) {
        const double z_m = first_m.z() + z * double{field.spacing_m};
        const double depth_m = is_flat ? level_m : std::min({level_m, z_m - fence.lowest_m, fence.highest_m - z_m});
        std::uint8_t& centimetres = field.centimetres[(z * field.size.y + y) * field.size.x + x];
        centimetres = static_cast<std::uint8_t>(std::clamp<double>(100 * (depth_m + beyond_m), 0, centimetres));
      }
    }
  }
}

}  // namespace

/// A faster drone must see farther, and gets coarser voxels.
void Lookout::open_window(bool is_flat) {
  constexpr double kHalfDiagonal = 0.866;  // As in the site's own field.
  const double voxel_m = std::min(0.1 * std::max(1.0, options_.drone.speed_mps / 2), 2.0);
  is_flat_ = is_flat;
  window_ = std::make_unique<LiveWindow>(LiveMapOptions{voxel_m, voxel_m * Vector3(128, 128, is_flat ? 8 : 64),
                                                        std::min(options_.drone.planned_clearance_m() + 0.3, 2.55), 0},
                                         is_flat ? std::numbers::sqrt2 / 2 : kHalfDiagonal, backend_);
  tracker_.emplace(is_flat);
}

void Lookout::remember() {
  const double voxel_m = window_->options().voxel_m;
  std::vector<Vector3> known_m;
  known_m.reserve(remembered_.size());
  for (const VoxelIndex& voxel : remembered_) known_m.push_back(map::center_of(voxel, voxel_m));
  const std::vector<LiveWindow::Found> found = window_->look_up(known_m);
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (found[i].outside_m == 0 && found[i].voxel.log_odds != 0) remembered_.erase(map::voxel_at(known_m[i], voxel_m));
  }
  for (const Vector3& centre_m : window_->occupied_m()) remembered_.insert(map::voxel_at(centre_m, voxel_m));
}

/// A low thing sinks out of a ground robot's view as it gets near, and the beams over it would clear its column.
void Lookout::add_what_lies_too_low(const Beams& beams, std::vector<Vector3>& returns_m) const {
  constexpr double kEdgeRad = 0.1;
  map::VoxelSet taken;
  for (const Vector3& return_m : standing_m_) {
    if (Aim::along(return_m - beams.site_from_sensor.translation()).pitch_rad <
            beams.regard.pitches.lowest_rad + kEdgeRad &&
        taken.insert(map::voxel_at(return_m, window_->options().voxel_m)))
      returns_m.push_back(return_m);
  }
}

void Lookout::add(double time_s, const Beams& beams, const std::vector<Vector3>& drones_m) {
  constexpr double kRangeErrorM = 0.05, kDroneSlackM = 0.35, kCompanyS = 30;
  const Drone& drone = options_.drone;
  const std::optional<map::Band>& band = options_.band;
  if (!window_) open_window(beams.regard.is_flat || band);
  const double voxel_m = window_->options().voxel_m, farthest_m = window_->options().size_m.x() / 2;
  const auto placed_m = [&](const Vector3& at_m) { return is_flat_ ? Vector3(at_m.x(), at_m.y(), voxel_m / 2) : at_m; };
  const Vector3 true_sensor_m = beams.site_from_sensor.translation(), sensor_m = placed_m(true_sensor_m);
  if (window_->would_move(sensor_m)) remember();

  kernels::Points spans_m;
  std::vector<Vector3> new_m, unexplained_m;
  for (const Vector3& end_m : beams.open_m) spans_m.push_back(kernels::to_float3(placed_m(end_m) - sensor_m));
  for (const Vector3& end_m : beams.ends_m) {
    const double range_m = (end_m - true_sensor_m).norm();
    if (range_m < 0.8 * drone.radius_m) continue;  // Its own frame.
    const auto is_of = [&](const Vector3& drone_m) { return (end_m - drone_m).norm() < drone.radius_m + kDroneSlackM; };
    if (range_m > farthest_m || (band && (end_m.z() < band->low_m || end_m.z() > band->high_m)) ||
        site_.distance_m(kernels::to_float3(end_m)) < kRangeErrorM + beams.angle_error_rad * range_m ||
        std::ranges::any_of(drones_m, is_of))
      spans_m.push_back(kernels::to_float3(placed_m(end_m) - sensor_m));
    else
      unexplained_m.push_back(end_m);
  }
  if (band && !beams.regard.is_flat) add_what_lies_too_low(beams, unexplained_m);
  std::ranges::transform(unexplained_m, std::back_inserter(new_m), placed_m);
  std::vector<float> lengths(spans_m.size(), -1);
  std::vector<NewReturn> returns;
  const std::vector<LiveWindow::Found> before = window_->look_up(new_m);
  returns.reserve(before.size());
  for (const auto& [voxel, outside_m] : before)
    returns.push_back({new_m[returns.size()], outside_m == 0 && voxel.log_odds <= -2 * kernels::LogOdds::kMiss});
  tracker_.value().update(time_s, {sensor_m, beams.beam_sr, beams.regard.pitches.lowest_rad}, returns);
  for (const NewReturn& one : returns) {
    spans_m.push_back(kernels::to_float3(one.position_m - sensor_m));
    lengths.push_back(one.moves ? -1 : 1);
  }
  standing_m_.clear();
  for (std::size_t i = 0; band && i < returns.size(); ++i) {
    if (!returns[i].moves && before[i].voxel.log_odds >= kernels::LogOdds::kOccupied)
      standing_m_.push_back(unexplained_m[i]);
  }
  window_->set_directions(spans_m);
  window_->add(Pose(Eigen::Translation3d(sensor_m)), {.lengths = lengths.data(), .has_open_beams = true});

  // A flat box has the beams' layer and the one above it.
  Vector3 half_m = Vector3::Constant(reach_of_plans_m(drone));
  if (is_flat_) half_m.z() = 0;
  FieldOfRegard regard = beams.regard;
  regard.is_flat = is_flat_;
  std::vector<MovingObstacle> movers = tracker_.value().movers();
  if (!movers.empty()) company_s_ = time_s;
  LiveBox box =
      window_->copy_of({sensor_m - half_m, sensor_m + half_m}, Vector3::Zero(), [&](kernels::DistanceField& field) {
        if (!movers.empty()) add_fence(options_.fence, drone.least_clearance_m() + 0.15, is_flat_, field);
      });
  auto surroundings = std::make_shared<const Surroundings>(Surroundings{
      time_s, std::move(box), std::move(movers), regard, options_.creep_mps, time_s < company_s_ + kCompanyS});
  const std::scoped_lock lock(result_mutex_);
  surroundings_.swap(surroundings);
  fault_.clear();
}

void Lookout::look(double time_s, std::function<Beams(BeamFinder&)> find, std::vector<Vector3> drones_m) {
  if (mapping_.valid() && mapping_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return;
  if (mapping_.valid()) mapping_.get();
  auto work = [this, time_s, find = std::move(find), drones_m = std::move(drones_m)] {
    try {
      const Beams beams = find(finder_);
      const std::scoped_lock lock(map_mutex_);
      add(time_s, beams, drones_m);
    } catch (const InputError& error) {
      const std::scoped_lock lock(result_mutex_);
      fault_ = error.what();
    } catch (const DeviceError& error) {
      // The map starts again, and the drone waits until it has seen its way anew.
      const std::scoped_lock lock(map_mutex_, result_mutex_);
      gpu_fault_ = kernels::gpu_fault_text(error);
      backend_ = kernels::cpu_backend();
      failed_window_ = std::move(window_);
    }
  };
  if (options_.is_in_background)
    mapping_ = std::async(std::launch::async, std::move(work));
  else
    work();
}

std::shared_ptr<const Surroundings> Lookout::surroundings() const {
  const std::scoped_lock lock(result_mutex_);
  return surroundings_;
}

std::string Lookout::fault() const {
  const std::scoped_lock lock(result_mutex_);
  return fault_;
}

std::string Lookout::gpu_fault() const {
  const std::scoped_lock lock(result_mutex_);
  return gpu_fault_;
}

std::shared_ptr<const kernels::PackedField> Lookout::remembered_field() {
  std::unique_lock lock(map_mutex_);
  if (!window_) return nullptr;
  try {
    remember();
  } catch (const DeviceError&) {  // NOLINT(bugprone-empty-catch): the next measurement meets it too, and says so.
  }
  const double voxel_m = window_->options().voxel_m, reach_m = window_->options().reach_m;
  const std::optional<map::Band> band = is_flat_ ? std::optional(map::Band{0, voxel_m}) : std::nullopt;
  std::vector<kernels::Int3> solid;
  Bounds bounds_m;
  for (const VoxelIndex& voxel : remembered_) {
    solid.push_back({voxel[0], voxel[1], voxel[2]});
    bounds_m.extend(map::center_of(voxel, voxel_m));
  }
  lock.unlock();
  if (solid.empty()) return nullptr;
  return std::make_shared<kernels::PackedField>(map::make_distance_field(
      solid, voxel_m, geometry::grown(bounds_m, reach_m + voxel_m), {.open_border = true, .band = band}));
}

}  // namespace vestige::flight
