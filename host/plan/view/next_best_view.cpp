#include "host/plan/view/next_best_view.h"

#include <algorithm>

namespace vestige::plan {
namespace {

constexpr double kStrideM = 2;
constexpr double kFootstepM = 0.1;
constexpr double kFarthestAsideM = 3;
constexpr int kMostFruitlessGoals = 3;

double cell_for(const VehicleOptions& vehicle) { return std::clamp(0.6 * vehicle.radius_m, 0.1, 0.4); }

bool is_in_frame(const DepthFrame& frame, const Vector3& point_m, double middle_share = 1) {
  const auto pixel = project(frame.camera, frame.world_from_sensor.inverse() * point_m);
  const Eigen::Array2d half_px = Eigen::Array2d(frame.camera.width - 1, frame.camera.height - 1) / 2;
  return pixel && ((pixel->array() - half_px).abs() <= middle_share * half_px).all();
}

}  // namespace

NextBestViewPlanner::NextBestViewPlanner(ExplorationSetup setup, const kernels::Backend& backend, std::uint64_t seed)
    : known_(std::move(setup)),
      backend_(backend),
      seed_(seed),
      map_(known_.region_m, known_.voxel_m, cell_for(known_.vehicle), backend),
      here_{known_.start_m, known_.vehicle.heading_rad.value_or(NAN)} {
  // Beyond the sensor's range, nobody could tell what hides the target.
  known_.views.max_distance_m = std::min(known_.views.max_distance_m, known_.sensor.range_m);
  for (const kernels::Int3& voxel : known_.solid) map_.add(voxel);
}

void NextBestViewPlanner::observe(const DepthFrame& frame) {
  glance(frame);
  looks_from_here_.push_back({frame.camera, frame.world_from_sensor});
  // A sensor that cannot be turned there must not be asked again.
  if (looked_at_m_ && !is_in_frame(frame, *looked_at_m_, 0.1))
    looks_from_here_.push_back({frame.camera, level_pose(here_.position_m, *looked_at_m_)});
}

void NextBestViewPlanner::fall_back_to(const Vector3& position_m) {
  const VoxelIndex voxel = map::voxel_at(here_.position_m, known_.voxel_m);
  blind_spots_.push_back({voxel[0], voxel[1], voxel[2]});
  here_.position_m = position_m;
  route_.clear();
  looks_from_here_.clear();
  is_stepping_aside_ = false;
}

double NextBestViewPlanner::coverage() const {
  return static_cast<double>(std::ranges::count(covered_, true)) / static_cast<double>(known_.points.size());
}

/// What has not been seen yet is hoped to be free. `advance` never acts on that hope.
void NextBestViewPlanner::update_scene() {
  constexpr double kMostNodes = 5e5;
  if (!airspace_ || solid_in_scene_ != map_.solid().size() + blind_spots_.size()) {
    std::vector<kernels::Int3> obstacles = map_.solid();
    obstacles.insert(obstacles.end(), blind_spots_.begin(), blind_spots_.end());
    solid_in_scene_ = obstacles.size();
    airspace_ = airspace_of(obstacles, known_.voxel_m, known_.region_m, known_.vehicle,
                            {.most_nodes = kMostNodes, .backend = &backend_});
    sightlines_ = Sightlines(map_.solid(), known_.voxel_m, backend_);
    airspace_->start_from(here_.position_m);
  }
  // A new obstacle may be too near, and a step may end just inside the margin between two checks of its leg.
  if (!airspace_->is_reachable(here_.position_m)) step_aside();
}

/// To no position, and by no way, that is nearer to an obstacle than this one.
void NextBestViewPlanner::step_aside() {
  const double room_m = std::min(airspace_->room_m(here_.position_m), 0.0) - kFootstepM / 4;
  const std::optional<Vector3> aside_m =
      airspace_->nearest_clear(here_.position_m, kFarthestAsideM, [&](const Vector3& at_m) {
        return sightlines_->is_open(here_.position_m, at_m, 0) &&
               std::ranges::all_of(subdivided({here_.position_m, at_m}, kFootstepM),
                                   [&](const Vector3& on_m) { return airspace_->room_m(on_m) >= room_m; });
      });
  route_.clear();
  if (!aside_m) {
    trouble_ = "the vehicle has no room to move";
    return;
  }
  airspace_->start_from(*aside_m);
  for (const Vector3& on_m : subdivided({here_.position_m, *aside_m}, kFootstepM))
    route_.push_back({on_m, here_.heading_rad});
  is_stepping_aside_ = true;
}

void NextBestViewPlanner::drop_goal() {
  goal_.reset();
  changes_of_mind_ = nudges_ = 0;
  is_finished_ = fruitless_ >= kMostFruitlessGoals || photos_ >= known_.views.max_views ||
                 share_of(covered_) >= known_.views.wanted_coverage ||
                 !search_->want(covered_, photos_ > 0 || fruitless_ > 0 ? 4 : 2);
}

/// Each change of mind needs twice the advantage of the one before, so the vehicle cannot dither.
void NextBestViewPlanner::reconsider() {
  constexpr double kFirstAdvantage = 0.1;
  constexpr double kNudgeAdvantage = 0.02;
  constexpr Effort kOnTheMove{3, 5};
  const double promised = goal_ ? goal_->score : 0;
  if (goal_) goal_ = search_->score({goal_->position_m}).front();
  if (goal_ && goal_->gain < known_.views.least_gain) {
    goal_.reset();
    ++goal_changes_;
  }
  const bool is_thorough =
      !goal_ || goal_->score < (1 - kFirstAdvantage) * promised || goal_->position_m == here_.position_m;
  std::vector<View> views =
      search_->search(is_thorough ? Effort{} : kOnTheMove, goal_ ? std::optional(goal_->position_m) : std::nullopt);
  std::erase_if(views, [&](const View& view) { return view.gain < known_.views.least_gain; });
  if (views.empty() && !goal_) {
    ++fruitless_;
    drop_goal();
  }
  if (views.empty()) return;
  if (!goal_) goal_ = views.front();
  const bool is_near = (views.front().position_m - goal_->position_m).norm() <= kStrideM;
  int& changes = is_near ? nudges_ : changes_of_mind_;
  if (views.front().score <= goal_->score * (1 + std::ldexp(is_near ? kNudgeAdvantage : kFirstAdvantage, changes)))
    return;
  ++changes;
  goal_changes_ += is_near ? 0 : 1;
  goal_ = views.front();
}

/// Returns whether there is a way.
bool NextBestViewPlanner::keep_route(const Vector3& to_m) {
  if (!route_.empty() && route_.back().position_m == to_m) {
    if (std::ranges::all_of(route_, [&](const Waypoint& at) { return airspace_->is_clear(at.position_m); }))
      return true;
    ++replans_;
  }
  route_.clear();
  const auto corners = find_route(*airspace_, here_, to_m, known_.vehicle, seed_ + orders_);
  if (!corners) return false;
  route_.push_back(corners->front());
  for (std::size_t i = 1; i < corners->size(); ++i) {
    const Path leg_m = subdivided({(*corners)[i - 1].position_m, (*corners)[i].position_m}, 1.01 * kFootstepM);
    for (std::size_t k = 1; k < leg_m.size(); ++k) route_.push_back({leg_m[k], (*corners)[i].heading_rad});
  }
  return true;
}

/// The centre of a cell that no beam has entered, of those that the vehicle would touch at `place_m`.
std::optional<Vector3> NextBestViewPlanner::unseen_cell_near(const Vector3& position_m) const {
  const VehicleOptions& vehicle = known_.vehicle;
  const double cell_m = map_.cell_m();
  const double reach_m = vehicle.radius_m + std::sqrt(3.0) / 2 * cell_m + kFootstepM / 2;
  Vector3 low_m = position_m.array() - reach_m;
  Vector3 high_m = position_m.array() + reach_m;
  if (vehicle.floor_m) {
    low_m.z() = band_of(vehicle, known_.voxel_m).value().low_m;
    high_m.z() = position_m.z();
  }
  const VoxelIndex first = map::voxel_at(low_m, cell_m);
  const VoxelIndex last = map::voxel_at(high_m, cell_m);
  for (int z = first[2]; z <= last[2]; ++z) {
    for (int y = first[1]; y <= last[1]; ++y) {
      for (int x = first[0]; x <= last[0]; ++x) {
        Vector3 center_m = map::center_of({x, y, z}, cell_m);
        const Vector3 offset_m = center_m - position_m;
        if ((vehicle.floor_m ? offset_m.head<2>().norm() : offset_m.norm()) <= reach_m && !map_.has_seen({x, y, z}))
          return center_m;
      }
    }
  }
  return std::nullopt;
}

/// A stride along the route, as far as it has been seen to be free. Nothing if the route has to change first.
std::optional<Order> NextBestViewPlanner::advance(const Vector3& rather_look_at_m) {
  const auto stride = static_cast<std::size_t>(kStrideM / kFootstepM);
  const auto horizon = static_cast<std::size_t>(std::min(2 * kStrideM, known_.sensor.range_m / 2) / kFootstepM) + 2;
  std::optional<Vector3> unseen_m;
  std::size_t free = 1;
  while (free < std::min(route_.size(), horizon) && !(unseen_m = unseen_cell_near(route_[free].position_m))) ++free;
  if (free == 1 && unseen_m) {
    const auto looked_at_it = [&](const DepthFrame& look) { return is_in_frame(look, *unseen_m, 0.1); };
    if (std::ranges::none_of(looks_from_here_, looked_at_it)) return stay_and_look(*unseen_m);
    const VoxelIndex voxel = map::voxel_at(*unseen_m, known_.voxel_m);
    blind_spots_.push_back({voxel[0], voxel[1], voxel[2]});
    route_.clear();
    is_stepping_aside_ = false;
    return std::nullopt;
  }
  const std::size_t steps = std::min(free - 1, stride);
  Order order{.look_at_m =
                  unseen_m ? route_[std::min(free + stride / 2, route_.size() - 1)].position_m : rather_look_at_m};
  for (std::size_t i = 0; i <= steps; ++i) order.path_m.push_back(route_[i].position_m);
  here_ = route_[steps];
  route_.erase(route_.begin(), route_.begin() + static_cast<int>(steps));
  is_stepping_aside_ = is_stepping_aside_ && route_.size() > 1;
  if (order.look_at_m == here_.position_m) order.look_at_m += Vector3::UnitX();
  if (steps > 0) looks_from_here_.clear();
  return order;
}

/// Looks at all that the photo should show, since that may change the goal, and then takes it.
std::optional<Order> NextBestViewPlanner::arrive() {
  const View view = goal_.value();
  const Shot shot = search_->shoot(view);
  if (looks_from_here_.empty()) return stay_and_look(view.aim_m);
  for (std::size_t i = 0; i < shot.shown.size(); ++i) {
    const Vector3& point_m = search_->points()[i].position_m;
    const auto sensed_it = [&](const DepthFrame& look) { return is_in_frame(look, point_m); };
    if (shot.shown[i] && !covered_[i] && std::ranges::none_of(looks_from_here_, sensed_it))
      return stay_and_look(point_m);
  }
  Shown covered = covered_;
  unite(covered, shot.shown);
  const bool is_worth_it = share_of(covered) - share_of(covered_) >= known_.views.least_gain;
  if (is_worth_it) covered_ = std::move(covered);
  ++(is_worth_it ? photos_ : fruitless_);
  drop_goal();
  return is_worth_it ? std::optional(Order{{here_.position_m}, view, view.aim_m}) : std::nullopt;
}

/// The start may have turned out to be too near something.
Vector3 NextBestViewPlanner::home() {
  const auto is_reachable = [&](const Vector3& at_m) { return airspace_->is_reachable(at_m); };
  if (is_reachable(known_.start_m)) return known_.start_m;
  return airspace_->nearest_clear(known_.start_m, kFarthestAsideM, is_reachable).value_or(known_.start_m);
}

std::optional<Order> NextBestViewPlanner::next() {
  std::optional<Order> order = choose();
  looked_at_m_ = order ? std::optional(order->look_at_m) : std::nullopt;
  return order;
}

std::optional<Order> NextBestViewPlanner::choose() {
  constexpr int kMostOrders = 5000;
  if (orders_ < 6) {
    const int side = orders_++;
    return stay_and_look(here_.position_m + Vector3::Unit(side / 2) * (side % 2 == 0 ? 1 : -1));
  }
  while (trouble_.empty()) {
    if (++orders_ > kMostOrders) trouble_ = "the vehicle gave up after 5,000 steps";
    update_scene();
    if (!trouble_.empty()) break;
    if (!search_) {
      search_.emplace(known_.points, Scene{*airspace_, *sightlines_, sightlines_->visibility(), backend_}, known_.views,
                      seed_);
      covered_.resize(search_->points().size());
      drop_goal();
    }
    std::optional<Order> order;
    if (is_stepping_aside_) {
      order = advance(route_.back().position_m);
    } else if (is_finished_) {
      const Vector3 home_m = home();
      if (here_.position_m == home_m) break;
      if (keep_route(home_m)) {
        order = advance(home_m);
      } else {
        trouble_ = "the vehicle found no way back to its start";
      }
    } else {
      reconsider();
      if (!goal_) continue;
      if (here_.position_m == goal_->position_m) {
        order = arrive();
      } else if (keep_route(goal_->position_m)) {
        order = advance(goal_->aim_m);
      } else {
        ++fruitless_;
        drop_goal();
      }
    }
    if (order) return order;
  }
  return std::nullopt;
}

ExplorationSetup exploration_in(const ViewPlanning& planning, const DepthSensorOptions& sensor) {
  const PlanOptions& options = planning.options;
  return {planning.target.sample(kPlannedPoints),
          planning.known_solid,
          planning.model->voxel_m(),
          planning.region_m,
          options.starts_m.front(),
          options.views,
          options.vehicle,
          sensor};
}

}  // namespace vestige::plan
