// The loop of Gao et al.'s figure 2, for a site that is found on the way.
#pragma once

#include <deque>

#include "host/map/live_map.h"
#include "host/plan/path/route.h"
#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// What a NextBestViewPlanner starts with.
struct ExplorationSetup {
  std::vector<Surfel> points;        ///< Of the target.
  std::vector<kernels::Int3> solid;  ///< The target's voxels, and whatever else is known to be there.
  double voxel_m = 0.1;
  Bounds region_m;
  Vector3 start_m = Vector3::Zero();
  ViewOptions views;
  VehicleOptions vehicle;
  DepthSensorOptions sensor;
  std::function<bool(const Vector3& return_m, double range_m)> is_known{};  ///< For a sensor that has noise.
};

ExplorationSetup exploration_in(const ViewPlanning& planning, const DepthSensorOptions& sensor);

/// Follow `path_m`, which begins where the vehicle is; take the photo, if any; then sense depth towards `look_at_m`.
struct Order {
  Path path_m;
  std::optional<View> photo;
  Vector3 look_at_m;
};

/// Feed it a depth frame after each order, until there is no order. The vehicle is then back at its start, unless
/// `trouble` says why not.
class NextBestViewPlanner {
 public:
  NextBestViewPlanner(ExplorationSetup setup, const kernels::Backend& backend, std::uint64_t seed);

  void observe(const DepthFrame& frame);
  std::optional<Order> next();

  /// In place of `observe`: a frame from along the way, while the vehicle is still carrying out the last order.
  void glance(const DepthFrame& frame) { map_.add(frame, known_.is_known); }

  /// The vehicle could not get to the end of the last order, and is here.
  void fall_back_to(const Vector3& position_m);

  /// The share of the target that the photos show, by its own map; and that map.
  [[nodiscard]] double coverage() const;
  [[nodiscard]] const std::vector<kernels::Int3>& solid() const { return map_.solid(); }

  [[nodiscard]] const std::string& trouble() const { return trouble_; }
  [[nodiscard]] int goal_changes() const { return goal_changes_; }  ///< Times that one was given up for another.
  [[nodiscard]] int replans() const { return replans_; }            ///< Times that a new obstacle blocked the way.

 private:
  void update_scene();
  void step_aside();
  void reconsider();
  void drop_goal();
  bool keep_route(const Vector3& to_m);
  [[nodiscard]] std::optional<Vector3> unseen_cell_near(const Vector3& position_m) const;
  std::optional<Order> choose();
  std::optional<Order> advance(const Vector3& rather_look_at_m);
  std::optional<Order> arrive();
  Vector3 home();
  [[nodiscard]] Order stay_and_look(const Vector3& at_m) const { return {{here_.position_m}, std::nullopt, at_m}; }

  ExplorationSetup known_;
  const kernels::Backend& backend_;
  std::uint64_t seed_;
  map::LiveMap map_;
  std::size_t solid_in_scene_ = 0;
  std::vector<kernels::Int3> blind_spots_;  // Cells that a look did not clear. They are kept away from.
  std::optional<Airspace> airspace_;
  std::optional<Sightlines> sightlines_;
  std::optional<ViewSearch> search_;
  Shown covered_;

  Waypoint here_;
  std::vector<DepthFrame> looks_from_here_;  // Without their pixels.
  std::optional<Vector3> looked_at_m_;
  std::deque<Waypoint> route_;
  std::optional<View> goal_;
  int changes_of_mind_ = 0, nudges_ = 0, fruitless_ = 0, photos_ = 0, orders_ = 0, goal_changes_ = 0, replans_ = 0;
  bool is_stepping_aside_ = false, is_finished_ = false;
  std::string trouble_;
};

}  // namespace vestige::plan
