// What every planner writes as plan.json, and what `fly` and the mission files are made from. docs/formats.md describes
// it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "vestige/geometry.h"

namespace [[gnu::visibility("default")]] vestige {

/// A volume that counts as an obstacle: a box, or the upright cylinder that fits its width and height.
struct KeepOut {
  Box box;
  bool is_cylinder = false;
  std::optional<double> margin_m;  ///< In place of the drone's, if it is larger, as round a fragile part.
};

/// Where the vehicle's centre, and so its camera, may be.
struct Fence {
  std::vector<Vector2> outline_m;  ///< Empty, or a polygon.
  double lowest_m = -INFINITY, highest_m = INFINITY;
  std::vector<KeepOut> keep_outs;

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

  /// How far below a drone its downwash counts: five diameters.
  [[nodiscard]] double downwash_m() const { return 10 * radius_m; }

  /// From the centre of one drone to the column under the other, which is `downwash_m` long.
  [[nodiscard]] double least_separation_m() const { return 2 * radius_m + 0.25; }
  [[nodiscard]] double planned_separation_m() const { return 2 * radius_m + 0.55; }

  /// Of a leg that starts and ends at rest.
  [[nodiscard]] double seconds_for(double length_m) const;
};

/// How a mesh is to be understood.
struct MeshOptions {
  bool y_is_up = false;  ///< It is turned about x, so that its y becomes z, and its z becomes -y.
  double unit_m = 1;
  bool is_room = false;  ///< A shell that the start lies in is a room, whichever way its faces point.
};

struct SiteSource {
  std::vector<std::filesystem::path> files;  ///< A map, a mesh, or any number of clouds.
  std::filesystem::path poses;               ///< Of the clouds, in place of their own.
  std::optional<double> voxel_m;             ///< For a mesh or clouds.
  std::optional<double> beam_gap_m;          ///< A cube of this size that no beam has crossed is unseen. Otherwise 0.3.
  bool assumes_free = false;                 ///< Unseen space may be flown in.
  MeshOptions mesh;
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
  double delay_s = 0;              ///< Before it starts, to keep clear of other camera drones.
  std::optional<double> ground_m;  ///< The z of its pad, which lies straight below the start; or of a robot's floor.
  bool takes_off = true;           ///< Otherwise its pilot brings it to the start, and takes it from there.

  [[nodiscard]] const Vector3& start_m() const { return (legs.empty() ? way_home : legs.front()).path_m.front(); }
  [[nodiscard]] double length_m() const;
};

using Round = Route;

/// What the drones fly from one take-off to the next landing. The fields are those of FlightPlan.
struct Sortie {
  bool plain_photos = true;
  std::vector<Route> cameras;
  std::optional<Route> lamp;
  Vector3 target_m = Vector3::Zero(), target_normal = Vector3::UnitZ();
  int tour = 0;  ///< The relightable image that its lights are for. A long tour takes several sorties.
};

/// Its own routes are those of the first sortie.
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

  std::vector<Sortie> later_sorties;
  int lights_asked = 0;  ///< In all tours, with those that were dropped. 0 if it is not known.

  /// The first too.
  [[nodiscard]] std::vector<Sortie> sorties() const {
    std::vector<Sortie> all = {{plain_photos, cameras, lamp, target_m, target_normal}};
    all.insert(all.end(), later_sorties.begin(), later_sorties.end());
    return all;
  }

  /// Of the first camera and the lamp, in all sorties.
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

/// Writes a QGroundControl .plan and a QGC WPL 110 .waypoints file for each vehicle and sortie. Throws InputError, also
/// for a plan whose drones would meet.
ExportReport export_plan(const std::filesystem::path& plan, const std::filesystem::path& output_folder,
                         const ExportOptions& options);

std::string to_json(const ExportReport& report);

}  // namespace vestige
