// What every planner writes as plan.json, and what `fly` and the mission files are made from. docs/formats.md describes
// it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "vestige/geometry.h"

namespace [[gnu::visibility("default")]] vestige {

/// Where the vehicle's centre, and so its camera, may be.
struct Fence {
  std::vector<Vector2> outline_m;  ///< Empty, or a polygon.
  double lowest_m = -INFINITY, highest_m = INFINITY;

  [[nodiscard]] bool is_level() const { return lowest_m == highest_m; }
};

/// Each distance has two sizes: the controller never goes below the least, and plans keep to the wider one, where the
/// controller's costs end. The gap between radius and least covers gusts and pose noise.
struct Drone {
  double radius_m = 0.35;
  double speed_mps = 1;
  double acceleration_mps2 = 2;
  double margin_m = 0.3;

  /// From the centre to an obstacle, or to the camera's view.
  [[nodiscard]] double least_clearance_m() const { return radius_m + margin_m / 3; }
  [[nodiscard]] double planned_clearance_m() const { return radius_m + margin_m; }

  /// Between the two centres.
  [[nodiscard]] double least_separation_m() const { return 2 * radius_m + 0.25; }
  [[nodiscard]] double planned_separation_m() const { return 2 * radius_m + 0.55; }

  /// Of a leg that starts and ends at rest.
  [[nodiscard]] double seconds_for(double length_m) const;
};

struct SiteSource {
  std::vector<std::filesystem::path> files;  ///< A map, a mesh, or any number of clouds.
  std::filesystem::path poses;               ///< Of the clouds, in place of their own.
  std::optional<double> voxel_m;             ///< For a mesh or clouds.
  std::optional<double> beam_gap_m;          ///< With it, a cell of this size that no beam has crossed is an obstacle.
};

/// The way to one position, which is the path's last point.
struct Leg {
  std::vector<Vector3> path_m;
  bool avoids_mirror = true;        ///< Of a lamp: it keeps out of the view's mirror image too. All lamp positions do.
  Vector3 aim_m = Vector3::Zero();  ///< What the camera or the lamp points at.
};

struct Route {
  std::vector<Leg> legs;  ///< One for each stop, the first from the start.
  Leg way_home;
  double delay_s = 0;  ///< Before it starts, to keep clear of other camera drones.

  [[nodiscard]] const Vector3& start_m() const { return (legs.empty() ? way_home : legs.front()).path_m.front(); }
  [[nodiscard]] double length_m() const;
};

using Round = Route;

struct FlightPlan {
  SiteSource site;
  Camera camera;
  Drone drone;
  Fence fence;
  bool on_ground = false;                    ///< The vehicles are ground robots.
  bool plain_photos = true;                  ///< One is taken at each stop of a camera.
  std::vector<Route> cameras;                ///< One for each vehicle that has a camera.
  std::optional<Route> lamp;                 ///< Flown while the first camera hovers at its first stop.
  Vector3 target_m = Vector3::Zero();        ///< With a lamp: a point of the target's plane,
  Vector3 target_normal = Vector3::UnitZ();  ///< and its normal.

  /// Of the first camera, and the lamp.
  [[nodiscard]] double flight_time_s() const;
  [[nodiscard]] FlightPlan moved_by(const Vector3& shift_m) const;
};

/// plan.json, or a folder that holds one. Throws InputError.
FlightPlan read_flight_plan(const std::filesystem::path& source);

/// The site's files are named from `folder`, where the text is to be kept.
std::string to_json(const FlightPlan& plan, const std::filesystem::path& folder);

/// Where a site lies on the Earth (WGS 84).
struct GeodeticOrigin {
  double latitude_rad = 0, longitude_rad = 0;
  double altitude_m = 0;               ///< Above sea level.
  Vector3 at_m = Vector3::Zero();      ///< The point of the site that these describe.
  double x_bearing_rad = radians(90);  ///< Of the site's x axis, clockwise from true north.

  /// East, north and up, from that point.
  [[nodiscard]] Pose enu_from_site() const;
};

struct ExportOptions {
  GeodeticOrigin origin;
  bool for_ardupilot = false;      ///< What a .plan file says it is for; otherwise PX4.
  std::optional<double> ground_m;  ///< The z of the take-off position. With it, heights count from there.
  double hold_s = 2;               ///< At each stop, before the photo.
};

struct ExportReport {
  std::vector<std::string> files;  ///< Their names in the folder.
  std::vector<std::string> warnings;
};

/// Writes a QGroundControl .plan and a QGC WPL 110 .waypoints file for each vehicle. Throws InputError.
ExportReport export_plan(const std::filesystem::path& plan, const std::filesystem::path& output_folder,
                         const ExportOptions& options);

std::string to_json(const ExportReport& report);

}  // namespace vestige
