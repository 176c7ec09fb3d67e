// A vehicle's pose in a site, from a laser scanner or a depth camera. docs/localizing.md describes it.
#pragma once

#include "vestige/flight_plan.h"
#include "vestige/run_options.h"
#include "vestige/sensor_options.h"

namespace [[gnu::visibility("default")]] vestige {

/// A pose that is turned only about the vertical. Yaw counts from x towards y.
struct LevelPose {
  Vector3 position_m = Vector3::Zero();
  double yaw_rad = 0;

  [[nodiscard]] Vector3 turn(const Vector3& v) const {
    const double c = std::cos(yaw_rad);
    const double s = std::sin(yaw_rad);
    return {c * v.x() - s * v.y(), s * v.x() + c * v.y(), v.z()};
  }
  [[nodiscard]] Eigen::Quaterniond rotation() const { return {std::cos(yaw_rad / 2), 0, 0, std::sin(yaw_rad / 2)}; }
  [[nodiscard]] Vector3 operator*(const Vector3& point_m) const { return position_m + turn(point_m); }
  [[nodiscard]] LevelPose operator*(const LevelPose& other) const {
    return {*this * other.position_m, wrapped(yaw_rad + other.yaw_rad)};
  }
  [[nodiscard]] LevelPose inverse() const { return {-LevelPose{.yaw_rad = -yaw_rad}.turn(position_m), -yaw_rad}; }

  /// To between -pi and pi.
  static double wrapped(double angle_rad) { return std::remainder(angle_rad, 2 * std::numbers::pi); }
};

/// In the vehicle's frame made level: x ahead, y to the left, z up.
struct LaserScan {
  double time_s = 0;
  LevelPose odometry;               ///< In any frame that drifts slowly.
  std::vector<Vector3> ends_m;      ///< Of the scanner's beams that came back.
  std::vector<Vector3> vertical_m;  ///< Of the rangefinders' beams, up and down.
};

/// Where the sensors sit on a drone: x ahead, y to the left, z up.
struct SensorMounts {
  Vector3 laser_m = Vector3::Zero();
  double up_m = 0, down_m = 0;                                          ///< The heights of the two rangefinders.
  Eigen::Quaterniond body_from_laser = Eigen::Quaterniond::Identity();  ///< Upside down is half a turn about x.
};

struct RoughPose {
  Vector3 position_m = Vector3::Zero();
  std::optional<double> yaw_rad;  ///< To within 30 degrees.
  double spread_m = 1.5;
};

enum class Fix {
  searching,  ///< No pose fits yet, or several do.
  tracking,
  lost,  ///< It was tracking, and has not found its pose again.
};

struct LocatedScan {
  double time_s = 0;
  Fix fix = Fix::searching;
  LevelPose site_from_vehicle;           ///< A mere guess unless it is tracking.
  double fit = 0;                        ///< The share of the scan that lies on the site's surface.
  double deviation_m = 0;                ///< Of the position, in its least certain direction.
  std::optional<Pose> site_from_body{};  ///< With its roll and pitch, while 3D points are tracked.
};

struct LocalizeOptions {
  SiteSource site;  ///< Or one CARMEN log, whose scans are drawn at their poses.
  std::optional<RoughPose> start;
  double odometry_error = 0.1;     ///< As a share of each move and turn.
  SensorMounts mounts;             ///< For a CARMEN log, only the scanner's rotation counts.
  std::optional<int> system;       ///< For a .tlog: the vehicle's id. Otherwise the first that has a scanner.
  std::optional<double> height_m;  ///< The scanner stays at this z. A CARMEN log needs it, unless the site is flat.
  SensorOptions sensors{};
};

struct Localization {
  std::vector<LocatedScan> scans;
  std::string device;
  std::vector<std::string> warnings;
  std::vector<std::string> shortfalls;
  bool fits_better_mirrored = false;  ///< As when the scanner is upside down. It is then a shortfall too.
  std::optional<SensorReport> sensors{};
};

/// `log` is a CARMEN log, a .tlog, or any of SensorInput's paths. Writes trajectory.tum, with the tracked scans,
/// localization.json and index.html. Throws InputError.
Localization localize(const std::filesystem::path& log, const LocalizeOptions& options,
                      const std::filesystem::path& output_folder, const RunOptions& run = {});

std::string to_json(const Localization& localization);

}  // namespace vestige
