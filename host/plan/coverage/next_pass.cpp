#include "host/plan/coverage/next_pass.h"

#include <numeric>
#include <queue>

#include "host/map/voxel_set.h"
#include "host/plan/coverage/thin_spots.h"
#include "host/plan/path/viewing.h"
#include "kernels/runtime/parallel.h"
#include "vestige/localize.h"

namespace vestige::plan {
namespace {

constexpr double kTurnRadps = 0.5;

/// A position of the lattice from which the camera has enough of the model in view for SLAM to keep tracking.
struct Station {
  VoxelIndex cell;
  Vector3 position_m;
  double yaw_rad = 0;
  double arrival_s = INFINITY;
  int before = -1;  ///< On the quickest way; -1 is the drone.
};

/// Towards what is near and within the camera's pitch, mapped or not.
double best_yaw_rad(const ScanSetup& setup, const ThinSpots& spots, const Vector3& at_m) {
  const double half_rad = setup.options.camera.vertical_fov_rad() / 2;
  const double lowest = std::sin(std::max(setup.options.pitch_rad - half_rad, radians(-89)));
  const double highest = std::sin(std::min(setup.options.pitch_rad + half_rad, radians(89)));
  Vector3 pull = Vector3::Zero();
  for (const std::vector<Spot>* some : {&spots.mapped(), &spots.thin()}) {
    for (const Spot& spot : *some) {
      const Vector3 sight_m = spot.position_m - at_m;
      const double range_m = std::max(sight_m.norm(), setup.distance_m);
      if (sight_m.z() < lowest * range_m || sight_m.z() > highest * range_m || spot.normal.dot(sight_m) > 0) continue;
      const double share = setup.volume.contains(spot.position_m, setup.detail_m) ? 1 : 0.05;
      pull += sight_m * (share * spot.area_m2 / (range_m * std::pow(range_m * range_m, 2)));
    }
  }
  return std::atan2(pull.y(), pull.x());
}

class GainPlanner final : public ScanPlanner {
 public:
  GainPlanner(const ScanSetup& setup, const Airspace& airspace, const kernels::Backend& backend)
      : setup_(setup), airspace_(airspace), backend_(backend), spacing_m_(0.3 * setup.distance_m) {
    constexpr double kMostPlaces = 20'000;
    const Bounds box_m = extent_of(setup.volume.box);
    const Bounds room_m(box_m.min().array() - kFarthest * setup.distance_m,
                        box_m.max().array() + kFarthest * setup.distance_m);
    spacing_m_ = std::max(spacing_m_, std::cbrt(room_m.volume() / kMostPlaces));
    const VoxelIndex low = map::voxel_at(room_m.min(), spacing_m_);
    const VoxelIndex high = map::voxel_at(room_m.max(), spacing_m_);
    for (VoxelIndex cell = low; cell[2] <= high[2]; ++cell[2]) {
      for (cell[1] = low[1]; cell[1] <= high[1]; ++cell[1]) {
        for (cell[0] = low[0]; cell[0] <= high[0]; ++cell[0]) {
          const Vector3 center_m = map::center_of(cell, spacing_m_);
          const Vector3 position_m = airspace.at_allowed_height(center_m);
          if ((position_m - center_m).norm() <= spacing_m_ / 2 && airspace.is_clear(position_m))
            places_.push_back({cell, position_m});
        }
      }
    }
  }

  std::optional<ScanPass> next(const ScanProgress& progress) override {
    ThinSpots spots(setup_, progress.model, backend_);
    std::vector<Station> stations = stations_for(spots);
    if (progress.is_free)
      std::erase_if(stations, [&](const Station& one) { return !progress.is_free(one.position_m); });
    find_ways(progress, stations);
    std::vector<Pose> cameras(stations.size());
    std::ranges::transform(stations, cameras.begin(),
                           [&](const Station& one) { return setup_.left_camera_at(one.position_m, one.yaw_rad); });
    const std::vector<std::vector<Look>> looks = spots.looks_from(cameras);
    std::vector<double> rates(stations.size());
    kernels::parallel_each(
        stations.size(), [&](std::size_t i) { rates[i] = gain_m2_per_s(static_cast<int>(i), stations, looks, spots); });
    const auto best = std::ranges::max_element(rates);
    if (best == rates.end() || !(*best > least_gain_m2_per_s(spots))) return std::nullopt;
    return pass_to(static_cast<int>(best - rates.begin()), stations, progress);
  }

 private:
  static constexpr double kFarthest = 1.7;  // Times the distance.

  /// A share of the area that the image passes over in a second, and less for a target that is small beside it.
  [[nodiscard]] double least_gain_m2_per_s(const ThinSpots& spots) const {
    double mapped_m2 = 0;
    for (const Spot& spot : spots.mapped())
      if (setup_.volume.contains(spot.position_m, setup_.detail_m)) mapped_m2 += spot.area_m2;
    return setup_.speed_mps * std::min(0.07 * setup_.distance_m, 0.01 * mapped_m2 / setup_.distance_m);
  }

  [[nodiscard]] std::vector<Station> stations_for(const ThinSpots& spots) const {
    constexpr double kLeastMappedSr = 0.06;
    std::vector<Vector3> target_m;
    for (const Spot& spot : spots.mapped())
      if (setup_.volume.contains(spot.position_m, setup_.detail_m)) target_m.push_back(spot.position_m);
    std::vector<Station> stations = places_;
    kernels::parallel_chunks(stations.size(), 64, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        Station& station = stations[i];
        Vector3 away_m = Vector3::Constant(INFINITY);
        for (const Vector3& spot_m : target_m) {
          if ((station.position_m - spot_m).squaredNorm() < away_m.squaredNorm()) away_m = station.position_m - spot_m;
        }
        // The innermost layer of the lattice moves to the very distance, from which an image tells most.
        const double beyond_m = away_m.norm() - setup_.distance_m;
        const Vector3 nearer_m = airspace_.at_allowed_height(station.position_m - away_m.normalized() * beyond_m);
        if (beyond_m >= 0 && beyond_m < spacing_m_ && airspace_.is_clear(nearer_m)) station.position_m = nearer_m;
        const double share = away_m.norm() / setup_.distance_m;
        station.yaw_rad = share < 1 || share > kFarthest ? NAN : best_yaw_rad(setup_, spots, station.position_m);
        if (std::isfinite(station.yaw_rad) &&
            spots.mapped_in_view_sr(setup_.left_camera_at(station.position_m, station.yaw_rad)) < kLeastMappedSr)
          station.yaw_rad = NAN;
      }
    });
    std::erase_if(stations, [](const Station& station) { return std::isnan(station.yaw_rad); });
    return stations;
  }

  /// A gust may have put the drone where nothing is planned, and from there it may back away.
  [[nodiscard]] bool can_fly(const Vector3& from_m, const Vector3& to_m) const {
    if (airspace_.is_clear(from_m)) return airspace_.is_passable(from_m, to_m);
    const Vector3 near_m = from_m + (to_m - from_m).normalized() * 0.2;
    return airspace_.is_passable(near_m, to_m);
  }

  /// Dijkstra's search by time. A turn of more than the image's half width between neighbours would lose tracking.
  void find_ways(const ScanProgress& progress, std::vector<Station>& stations) const {
    std::unordered_map<VoxelIndex, int, map::VoxelHash> numbers;
    for (int i = 0; i < std::ssize(stations); ++i) numbers[stations[i].cell] = i;
    std::priority_queue<std::pair<double, int>> open;
    const auto try_step = [&](const Station& from, int number, int next, double extra_s) {
      Station& to = stations[next];
      const double turning_rad = std::abs(LevelPose::wrapped(to.yaw_rad - from.yaw_rad));
      const double time_s =
          from.arrival_s + extra_s +
          std::max((to.position_m - from.position_m).norm() / setup_.speed_mps, turning_rad / kTurnRadps);
      if (time_s >= to.arrival_s || turning_rad > setup_.options.camera.horizontal_fov_rad * 0.6 ||
          !can_fly(from.position_m, to.position_m))
        return;
      to.arrival_s = time_s;
      to.before = number;
      open.emplace(-time_s, next);
    };
    for (int i = 0; i < std::ssize(stations); ++i) {
      const Vector3 way_m = stations[i].position_m - progress.position_m;
      const double reversal_s =
          (progress.velocity_mps.norm() - progress.velocity_mps.dot(way_m.normalized())) / setup_.speed_mps / 2;
      if (way_m.norm() < 2.5 * spacing_m_) try_step({{}, progress.position_m, progress.yaw_rad, 0}, -1, i, reversal_s);
    }
    while (!open.empty()) {
      const auto [key, number] = open.top();
      open.pop();
      const Station& from = stations[number];
      for (int i = 0; i < 27 && -key == from.arrival_s; ++i) {
        const auto next =
            numbers.find({from.cell[0] + i % 3 - 1, from.cell[1] + i / 3 % 3 - 1, from.cell[2] + i / 9 - 1});
        if (next != numbers.end()) try_step(from, number, next->second, 0);
      }
    }
  }

  /// Of the quickest way to a station. Each pass has a cost of its own, or the shortest would always win.
  [[nodiscard]] double gain_m2_per_s(int last, const std::vector<Station>& stations,
                                     const std::vector<std::vector<Look>>& looks, const ThinSpots& spots) const {
    const double shortest_s = 3 * spacing_m_ / setup_.speed_mps;
    if (!std::isfinite(stations[last].arrival_s) || stations[last].arrival_s < shortest_s) return 0;
    std::vector<double> worths(spots.thin().size());
    for (int i = last; i >= 0; i = stations[i].before) {
      const double step_m = stations[i].before < 0
                                ? spacing_m_
                                : (stations[i].position_m - stations[stations[i].before].position_m).norm();
      for (const Look& look : looks[i]) worths[look.spot] += look.worth * step_m / spots.look_step_m();
    }
    double gain_m2 = 0;
    for (std::size_t i = 0; i < worths.size(); ++i)
      if (worths[i] > 0) gain_m2 += spots.thin()[i].area_m2 * ThinSpots::filled_share(worths[i]);
    return gain_m2 / (stations[last].arrival_s + shortest_s);
  }

  /// With the lattice's corners rounded, where there is room.
  [[nodiscard]] ScanPass pass_to(int last, const std::vector<Station>& stations, const ScanProgress& progress) const {
    ScanPass pass{.speed_mps = setup_.speed_mps, .ends_at_rest = false};
    for (int i = last; i >= 0; i = stations[i].before) {
      pass.path_m.push_back(stations[i].position_m);
      pass.yaws_rad.push_back(stations[i].yaw_rad);
    }
    pass.path_m.push_back(progress.position_m);
    pass.yaws_rad.push_back(progress.yaw_rad);
    std::ranges::reverse(pass.path_m);
    std::ranges::reverse(pass.yaws_rad);
    for (std::size_t i = 1; i + 1 < pass.path_m.size(); ++i) {
      const Vector3 rounded_m = (pass.path_m[i - 1] + 2 * pass.path_m[i] + pass.path_m[i + 1]) / 4;
      if (airspace_.is_passable(pass.path_m[i - 1], rounded_m) && airspace_.is_passable(rounded_m, pass.path_m[i + 1]))
        pass.path_m[i] = rounded_m;
    }
    return pass;
  }

  const ScanSetup& setup_;
  const Airspace& airspace_;
  const kernels::Backend& backend_;
  double spacing_m_;
  std::vector<Station> places_;
};

/// The solid angle of the target that a drone has in view, in no particular unit.
double target_in_view(const ScanSetup& setup, const std::vector<Surfel>& sample, const Vector3& at_m, double yaw_rad,
                      Sightlines& sightlines) {
  const Frustum frustum(setup.options.camera, setup.left_camera_at(at_m, yaw_rad));
  const std::vector<bool> open = sightlines.open_from(at_m, sample);
  double sum = 0;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    const Vector3 sight_m = sample[i].position_m - at_m;
    if (sight_m.norm() < 0.95 * setup.distance_m) return 0;
    if (open[i] && frustum.frames(sample[i]))
      sum += std::abs(sample[i].normal.dot(sight_m)) / std::pow(sight_m.norm(), 3);
  }
  return sum;
}

}  // namespace

ScanStart start_by_gain(const ScanSetup& setup, const Target& target, const Airspace& airspace, Sightlines& sightlines,
                        const kernels::Backend& backend) {
  constexpr double kHeadStart = 2;  // The helix's position is taken unless another shows this many times as much.
  const std::vector<Surfel> sample = target.sample(400);
  ScanStart start;
  double best = 0;
  const auto consider = [&](const Vector3& wanted_m, double yaw_rad, double favour) {
    const Vector3 at_m = airspace.at_allowed_height(wanted_m);
    if (!airspace.is_clear(at_m) || !airspace.is_reachable(at_m)) return;
    const double shown = favour * target_in_view(setup, sample, at_m, yaw_rad, sightlines);
    if (shown > best) start = {nullptr, at_m, yaw_rad};
    best = std::max(best, shown);
  };
  consider(setup.on_orbit_m(std::numbers::pi, setup.low_m), 0, kHeadStart);
  for (const Surfel& surfel : target.sample(60)) {
    const Vector2 normal =
        surfel.normal.head<2>().norm() > 0.1 ? surfel.normal.head<2>().normalized() : Vector2::UnitX();
    for (const double side : {1.1, -1.1, 1.6, -1.6}) {
      const Vector3 back_m =
          Vector3(side * normal.x(), side * normal.y(), -std::abs(side) * std::tan(setup.options.pitch_rad)) *
          setup.distance_m;
      for (const double lift : {0.0, 0.4})
        consider(surfel.position_m + back_m + Vector3(0, 0, lift * setup.distance_m),
                 std::atan2(-back_m.y(), -back_m.x()), 1);
    }
  }
  if (best == 0)
    return {
        .refusal =
            "no place that the drone can get to has the target in the stereo camera's view; try another `distance_m`"};
  start.planner = plan_by_gain(setup, airspace, backend);
  return start;
}

std::unique_ptr<ScanPlanner> plan_by_gain(const ScanSetup& setup, const Airspace& airspace,
                                          const kernels::Backend& backend) {
  return std::make_unique<GainPlanner>(setup, airspace, backend);
}

}  // namespace vestige::plan
