// Each sweep is aligned to a local map of earlier ones, from a guess of constant velocity.
#include <fmt/core.h>

#include "host/base/job.h"
#include "host/base/require.h"
#include "host/geometry/cloud.h"
#include "host/locate/prior_icp.h"
#include "host/scan/downsample.h"
#include "host/sense/sweeps.h"
#include "kernels/runtime/eigen.h"
#include "vestige/odometry.h"

namespace vestige {
namespace locate {

constexpr std::size_t kFewestInSweep = 50;

/// The oldest point of each voxel stays, so that the map does not drift along with the poses.
class LocalMap {
 public:
  LocalMap(double voxel_m, const kernels::Backend& backend) : voxel_m_(voxel_m), backend_(backend) {}

  void add(const std::vector<Vector3>& sweep_m, const Pose& start_from_sensor) {
    constexpr double kReachVoxels = 200;
    std::vector<Vector3> kept_m, near_m;
    scan::VoxelNumbers taken(points_m_.size() + sweep_m.size());
    sensor_from_start = start_from_sensor.inverse();
    const auto keep = [&](const Vector3& point_m) {
      const Vector3 seen_m = sensor_from_start * point_m;
      if (seen_m.norm() > kReachVoxels * voxel_m_ || taken.number_of(point_m / voxel_m_) < kept_m.size()) return;
      kept_m.push_back(point_m);
      near_m.push_back(seen_m);
    };
    for (const Vector3& point_m : points_m_) keep(point_m);
    for (const Vector3& point_m : sweep_m) keep(start_from_sensor * point_m);
    points_m_ = std::move(kept_m);
    index = scan::index_with_normals(near_m, Vector3::Zero(), backend_);
  }

  /// About the sensor that added last, so that floats hold it.
  std::unique_ptr<kernels::PointIndex> index;
  Pose sensor_from_start;

 private:
  double voxel_m_;
  const kernels::Backend& backend_;
  std::vector<Vector3> points_m_;
};

}  // namespace locate

/// Poses are found for the middle of each sweep, where an error in the velocity moves them least.
struct [[gnu::visibility("hidden")]] LidarOdometry::State {
  LidarOdometryOptions options;
  Context context;
  std::unique_ptr<kernels::VoxelBinner> binner;
  std::optional<locate::LocalMap> map;
  double voxel_m = 0;
  double last_stamp_s = -INFINITY, last_s = 0, step_s = 0;
  Pose last = Pose::Identity();
  geometry::Twist velocity = geometry::Twist::Zero();  // Per second, in the sensor's frame.
  double usual_overlap = 0, best_overlap = 0;          // The second is since the map last grew.
  std::optional<Sweep> first_sweep;                    // Until there is a velocity to deskew it by.
  bool was_lost = false;

  [[nodiscard]] Pose moved_in(double seconds) const { return geometry::pose_of(velocity * seconds); }

  [[nodiscard]] std::vector<Vector3> thinned(Sweep sweep, double middle_s) const {
    sense::deskew(sweep, [&](double offset_s) { return moved_in(offset_s - middle_s); });
    return scan::downsample(sweep.cloud.points_m, voxel_m, *binner).points_m;
  }

  static double middle_of(const Sweep& sweep) {
    const auto [from_s, to_s] = sense::span_of(sweep);
    return (from_s + to_s) / 2;
  }

  void start_map(const Sweep& sweep, const Job& job) {
    constexpr double kVoxelsInRange = 24;
    if (voxel_m == 0)
      voxel_m = options.voxel_m.value_or(
          std::clamp(scan::spread_of(sweep.cloud.points_m, Vector3::Zero()) / kVoxelsInRange, 0.02, 1.0));
    map.emplace(voxel_m, job.backend());
    map->add(thinned(sweep, middle_of(sweep)), last);
    best_overlap = 0;
  }

  /// From far to near. Returns its pose in the frame of the start.
  scan::IcpResult align(const kernels::PointIndex& source, const Pose& guess, double reach_voxels) {
    const Pose prior = map->sensor_from_start * guess;
    scan::IcpResult result{prior};
    for (; reach_voxels > 2; reach_voxels /= 2.5)
      result = locate::align_near(source, *map->index, prior, reach_voxels * voxel_m, 0.03 * reach_voxels * voxel_m,
                                  &result.target_from_source);
    result = locate::align_near(source, *map->index, prior, 1.5 * voxel_m, 0.01 * voxel_m, &result.target_from_source);
    result.target_from_source = map->sensor_from_start.inverse() * result.target_from_source;
    return result;
  }

  /// After a gap it may have gone on, stopped or turned. The best must have no rival.
  std::optional<scan::IcpResult> search(const kernels::PointIndex& source, double elapsed_s) {
    std::vector<scan::IcpResult> found;
    for (const double share : {1.0, 0.5, 0.0}) {
      for (const double turn_deg : {0, 25, -25, 50, -50})
        found.push_back(align(
            source,
            last * moved_in(share * std::min(elapsed_s, 5.0)) * Eigen::AngleAxisd(radians(turn_deg), turning_axis),
            25));
    }
    const scan::IcpResult best =
        std::ranges::max(found, {}, [](const scan::IcpResult& one) { return one.system.overlap; });
    const auto is_rival = [&](const scan::IcpResult& other) {
      return other.system.overlap > 0.9 * best.system.overlap &&
             !geometry::are_alike(other.target_from_source, best.target_from_source, 2 * voxel_m, radians(5));
    };
    return is_good(best, 0.7) && std::ranges::none_of(found, is_rival) ? std::optional(best) : std::nullopt;
  }

  [[nodiscard]] bool is_good(const scan::IcpResult& result, double share) const {
    constexpr double kLeastOverlap = 0.3, kLeastFirstOverlap = 0.45;
    return result.system.overlap >=
           (usual_overlap > 0 ? std::max(kLeastOverlap, share * usual_overlap) : kLeastFirstOverlap);
  }

  std::optional<scan::IcpResult> locate(const kernels::PointIndex& source, double elapsed_s) {
    const bool has_gap = was_lost || (step_s > 0 && elapsed_s > std::max(4.5 * step_s, 0.5));
    if (!has_gap) {
      scan::IcpResult result = align(source, last * moved_in(elapsed_s), step_s > 0 ? 4 : 25);
      if (is_good(result, 0.75)) return result;
    }
    return search(source, elapsed_s);
  }

  OdometryFix update(double stamp_s, Sweep& sweep, const Job& job);

  Vector3 turning_axis = Vector3::UnitZ();
};

OdometryFix LidarOdometry::State::update(double stamp_s, Sweep& sweep, const Job& job) {
  constexpr double kNewPlaceVoxels = 8, kNewOverlapShare = 0.9;
  const double middle_s = middle_of(sweep), elapsed_s = stamp_s + middle_s - last_s;
  const Sweep bare{{sweep.cloud.points_m}, sweep.offsets_s};
  OdometryFix fix;
  if (bare.cloud.points_m.size() < locate::kFewestInSweep) return fix;
  if (!map) {
    start_map(bare, job);
    if (middle_s != 0 || !bare.offsets_s.empty()) first_sweep = bare;
    // A camera looks along z, and turns about y.
    if (std::ranges::all_of(bare.cloud.points_m, [](const Vector3& point_m) { return point_m.z() > 0; }))
      turning_axis = Vector3::UnitY();
    fix.overlap = 1;
  } else {
    std::vector<Vector3> points_m = thinned(bare, middle_s);
    const std::vector<Vector3> few_m = scan::sample_of(scan::downsample(points_m, 2 * voxel_m, *binner).points_m, 2500);
    const std::optional<scan::IcpResult> found =
        locate(*job.backend().point_index(kernels::to_points(few_m)), elapsed_s);
    was_lost = !found && !options.starts_anew_if_lost;
    if (was_lost) return fix;
    if (found) {
      const bool is_next = step_s == 0 || elapsed_s < 4.5 * step_s;
      if (is_next) velocity = geometry::twist_of(last.inverse() * found->target_from_source) / (step_s = elapsed_s);
      last = found->target_from_source;
      fix = {.overlap = found->system.overlap, .is_degenerate = locate::is_degenerate(*found)};
      usual_overlap = usual_overlap > 0 ? std::lerp(usual_overlap, fix.overlap, 0.2) : fix.overlap;
      best_overlap = std::max(best_overlap, fix.overlap);
    }
    if (found && first_sweep) {
      // The start's frame is the sensor's at the first stamp.
      const Pose start_from_middle = moved_in(middle_of(*first_sweep));
      map.emplace(voxel_m, job.backend());
      map->add(thinned(*first_sweep, middle_of(*first_sweep)), start_from_middle);
      last = start_from_middle * last;
    }
    first_sweep.reset();
    if (!found) {
      velocity.setZero();
      step_s = usual_overlap = 0;
      start_map(bare, job);
    } else if ((map->sensor_from_start * last).translation().norm() > kNewPlaceVoxels * voxel_m ||
               fix.overlap < kNewOverlapShare * best_overlap) {
      map->add(bare.offsets_s.empty() ? points_m : thinned(bare, middle_s), last);
      best_overlap = 0;
    }
  }
  last_s = stamp_s + middle_s;
  fix.start_from_sensor = last * moved_in(-middle_s);
  sense::deskew(sweep, [&](double offset_s) { return moved_in(offset_s); });
  return fix;
}

LidarOdometry::LidarOdometry(const LidarOdometryOptions& options, const Context& context)
    : state_(std::make_shared<State>(State{options, context})) {
  if (options.voxel_m) require_within(*options.voxel_m, 0.001, 100, "the odometry's `voxel_m`");
  state_->binner = Job(context).backend().voxel_binner();
}

OdometryFix LidarOdometry::update(double time_s, Sweep& sweep) {
  if (!(time_s > state_->last_stamp_s) || !std::isfinite(time_s))
    throw InputError(fmt::format("each sweep must be later than the one before, but {} s follows {} s", time_s,
                                 state_->last_stamp_s));
  sense::check_sweep(sweep);
  state_->last_stamp_s = time_s;
  return state_->update(time_s, sweep, Job(state_->context));
}

}  // namespace vestige
