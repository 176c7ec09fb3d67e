// The fewest good photos of a target, and the way to them. docs/views.md describes it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "vestige/plan_check.h"

namespace [[gnu::visibility("default")]] vestige {

/// Equation 13 of Gao et al., "Take Your Best Shot".
struct Utility {
  double floor = 1, range = 0, steepness = 0, shift = 0;

  [[nodiscard]] double operator()(double x) const { return floor + range / (1 + std::exp(steepness * (x + shift))); }
};

/// The defaults are the paper's, but for `squareness`: 0 gives the paper's score.
struct ViewScoreOptions {
  double wanted_fill = 0.8;  ///< Beta: the share of the field of view that the target should take.
  Utility distortion{0.3, 0.7, 20, -0.75};
  Utility too_small{0, 1, -20, -0.5};
  Utility too_large{0, 1, 30, -1};
  double squareness = 0.1;  ///< The share of a point's worth that goes by the cosine at which it is seen.
};

struct ViewOptions {
  Camera camera;
  double min_distance_m = 1;                                         ///< To the nearest point of the target.
  double max_distance_m = INFINITY;                                  ///< What is farther is not photographed.
  double min_pitch_rad = radians(-90), max_pitch_rad = radians(90);  ///< Up is positive.
  bool in_2d = false;  ///< Only the target's outline at the vehicle's fixed height counts.
  ViewScoreOptions score;
  double wanted_coverage = 0.99;  ///< Of what can be seen.
  double least_gain = 0.005;      ///< The share of that which makes a photo worth taking.
  int max_views = 60;
  int particles = 20;

  /// The specification. A point counts as covered only by a photo that meets all three.
  double max_gsd_m = INFINITY;  ///< The most surface that one of the camera's pixels may span.
  double overlap = 0;           ///< The share of its width and height that a photo has in common with its neighbours.
  double max_incidence_rad = std::acos(0.2);  ///< Between the line of sight and the surface's normal.
};

enum class TargetKind {
  surface,  ///< The site's surface inside the box.
  box,      ///< The box's own sides and top.
  wall,     ///< What faces the box's -y side: the site's surface inside it, or else its middle plane.
};

struct PhotoTarget {
  TargetKind kind = TargetKind::surface;
  Box box;
};

/// An upright wall, with its ends as the camera will see them.
PhotoTarget wall_between(const Vector2& left_m, const Vector2& right_m, double bottom_m, double top_m);

struct VehicleOptions {
  double radius_m = 0.35;
  double margin_m = 0.3;  ///< Kept beyond the radius.
  double speed_mps = 1;
  Fence fence;                    ///< A level one gives paths by hybrid A*, any other by RRT*.
  std::optional<double> floor_m;  ///< Makes it a ground robot on a flat floor of this height. The fence must be level.
  double turn_radius_m = 1;       ///< At a fixed height.
  std::optional<double> heading_rad;  ///< At the start, at a fixed height.
  double battery_s = 900;             ///< The flight time that one battery gives. A longer plan is split into sorties.
};

/// A depth camera of 4 : 3 that can be pointed anywhere.
struct DepthSensorOptions {
  double horizontal_fov_rad = radians(90);
  double range_m = 25;
};

struct ViewPlanOptions {
  std::vector<std::filesystem::path> site;  ///< A map, a mesh, or any number of clouds.
  std::filesystem::path poses;              ///< Of the clouds, in place of their own.
  std::optional<double> voxel_m;            ///< For a mesh or clouds.
  bool assumes_free = false;                ///< Space that no beam crossed may be flown in.
  double beam_gap_m = 0.3;  ///< Otherwise every cube of this size that no beam has crossed is an obstacle.
  PhotoTarget target;
  ViewOptions views;
  VehicleOptions vehicle;
  std::vector<Vector3> starts_m;  ///< None, one for all vehicles, or one for each.
  int vehicles = 1;

  /// Either makes it a simulated run, in which obstacles are found on the way.
  bool explores = false;            ///< The planner starts with nothing but the target.
  std::filesystem::path obstacles;  ///< A mesh of what is there besides the site.
  DepthSensorOptions sensor;

  double least_reach_m = 0;  ///< The site is read at least this far round the target.
  MeshOptions mesh;
  bool widens_beam_gap = true;  ///< The usual `beam_gap_m` may double for sparse scans, with a warning.
};

struct PlannedView {
  Pose world_from_camera = Pose::Identity();
  Vector3 aim_m = Vector3::Zero();
  int vehicle = 0;
  double distortion = 0, scale = 0;  ///< The discounts of equations 2 and 3; 1 is best.
  double shown = 0;                  ///< The share of the target that it shows.
  double added = 0;                  ///< The part of that which no earlier view shows.
};

struct PlannedRoute {
  std::vector<Vector3> path_m;  ///< From the start through its views, and back.
  double length_m = 0;
  double delay_s = 0;  ///< Starting this late keeps it clear of the vehicles before it, in the first sortie.
};

/// From the hardest to mend to the easiest.
enum class UnseenCause { hidden, unmapped, out_of_reach, limits, left_over };

struct UnseenPart {
  UnseenCause cause = UnseenCause::hidden;
  double share = 0;
  Bounds bounds_m;
};

/// Where one more scan would clear the most of the unseen space that costs a plan views or lights.
struct NextScan {
  Vector3 station_m = Vector3::Zero();  ///< Of the scanner, 1.5 m above the ground.
  double share = 0;                     ///< Of the lost positions, that it is expected to win back.
};

/// Coverage is judged by a ray to each of many points, through the site's triangles or discs.
struct ViewPlan {
  std::string refusal;  ///< Why there are no views.
  Camera camera;
  std::vector<PlannedView> views;
  std::vector<PlannedRoute> routes;  ///< One for each vehicle.
  double coverage = 0;
  double visible_coverage = 0;  ///< Of all that is not `hidden`.
  std::vector<UnseenPart> unseen;
  double min_clearance_m = INFINITY;  ///< From a route to the nearest surface; for a ground robot, on the level.
  bool simulated = false;
  bool assumes_free = false;
  int goal_changes = 0, replans = 0;  ///< Of a simulated run.
  double voxel_m = 0;
  std::string device;
  std::vector<std::string> warnings;
  std::vector<std::string> shortfalls;  ///< What is missing from the result.
  FlightPlan flight;
  PlanCheck check;
  std::optional<NextScan> next_scan;
};

/// Writes views.json, plan.json and index.html, unless the plan is refused. Throws InputError; a target that cannot be
/// photographed is a result.
ViewPlan plan_views(const ViewPlanOptions& options, const std::filesystem::path& output_folder,
                    const RunOptions& run = {});

std::string to_json(const ViewPlan& plan);

/// As a clause, such as "the vehicle cannot get to where it is in sight".
std::string describe(UnseenCause cause);

}  // namespace vestige
