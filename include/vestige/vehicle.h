// What a flight needs from its drones. The simulator and the MAVLink link implement it, and so may a caller.
#pragma once

#include "vestige/image.h"
#include "vestige/localize.h"
#include "vestige/sensors.h"
#include "vestige/slam.h"

namespace [[gnu::visibility("default")]] vestige {

enum class Role { camera, lamp };

inline const char* name_of(Role role) { return role == Role::camera ? "camera drone" : "lamp drone"; }

/// Of a gimbal that keeps level. Yaw counts from x towards y, and pitch upwards.
struct Aim {
  double yaw_rad = 0, pitch_rad = 0;

  static Aim along(const Vector3& direction) {
    return {std::atan2(direction.y(), direction.x()), std::atan2(direction.z(), direction.head<2>().norm())};
  }

  /// Of a camera: x right, y down, z forward.
  [[nodiscard]] Eigen::Quaterniond rotation() const {
    return Eigen::AngleAxisd(yaw_rad - radians(90), Vector3::UnitZ()) *
           Eigen::AngleAxisd(pitch_rad - radians(90), Vector3::UnitX());
  }
};

struct Motion {
  Vector3 position_m = Vector3::Zero(), velocity_mps = Vector3::Zero(), acceleration_mps2 = Vector3::Zero();

  [[nodiscard]] Motion after(double time_s) const {
    return {position_m + (velocity_mps + acceleration_mps2 * (time_s / 2)) * time_s,
            velocity_mps + acceleration_mps2 * time_s, acceleration_mps2};
  }
};

/// For the vehicle's own controller to follow. The vehicle faces the aim.
struct Setpoint {
  Motion motion;
  Aim aim;
};

enum class Control {
  not_yet,
  taking,  ///< Changing mode, arming and climbing.
  ours,
  leaving,  ///< Stopping or landing.
  left,     ///< It holds by itself, or has landed.
  pilots,   ///< The mode changed unasked. Nothing more is sent to it but its pose.
  refused,
};

/// Upwards from level.
struct PitchRange {
  double lowest_rad = -INFINITY, highest_rad = INFINITY;
};

/// What a vehicle's make and settings allow.
struct VehicleLimits {
  double blind_s = 0;  ///< How long it flies on when setpoints stop. Speed is bounded so that it then hits nothing.
  double braking_mps2 = INFINITY;
  PitchRange gimbal{};
  bool needs_poses = false;  ///< It has no position but ours, so it is landed if the laser fails.
  bool dims_lamp = false;
};

/// Something that the preflight check found wrong.
struct Finding {
  enum class Severity {
    warning,
    waiting,  ///< An error that may pass by itself, as when there is no GPS fix yet.
    error,
  };

  Severity severity = Severity::warning;
  std::string topic;  ///< estimator, failsafe, time-out, gimbal, camera, lamp, laser, rate or link.
  std::string text;   ///< What is wrong, and what to do.
  std::string parameter{};
  std::optional<double> value{}, advised{};
};

/// In the vehicle's own frame of odometry, which has z up.
struct Telemetry {
  double link_age_s = INFINITY, pose_age_s = INFINITY;
  LevelPose odometry;
  Vector3 velocity_mps = Vector3::Zero();
  Eigen::Quaterniond odometry_from_payload = Eigen::Quaterniond::Identity();  ///< The gimbal sits at the centre.
  std::optional<LevelPose> site_from_odometry;                                ///< Where the vehicle knows it.
  bool armed = false, airborne = false;
  double battery = 1;  ///< The share that is left; 1 if it is not known.
  Control control = Control::not_yet;
  std::string remark;  ///< Why control is the pilot's, or was refused; or why there is no pose.
  VehicleLimits limits{};
  std::optional<double> lamp_power = 1;  ///< As a share of the most. Nothing until a change has been confirmed.
  Eigen::Quaterniond level_from_body = Eigen::Quaterniond::Identity();  ///< Its roll and pitch.
};

/// No call waits; what takes time shows in the telemetry.
class Vehicle {
 public:
  Vehicle() = default;
  Vehicle(const Vehicle&) = delete;
  Vehicle& operator=(const Vehicle&) = delete;
  virtual ~Vehicle() = default;

  [[nodiscard]] virtual Telemetry telemetry() const = 0;

  /// The newest, once.
  virtual std::optional<LaserScan> take_scan() = 0;

  /// For the vehicle's own estimator, in a fixed frame that its odometry once agreed with. If new ones stop in the air,
  /// it may carry the last on for a landing.
  virtual void report_pose(const LevelPose& pose) = 0;

  /// From now on, a change of mode that we did not ask for is the pilot's.
  virtual void watch_mode() = 0;

  /// A vehicle on the ground is armed, unless it is already, and climbs straight up.
  virtual void take_control(double climb_m) = 0;
  virtual void command(const Setpoint& setpoint) = 0;

  /// Stops, and leaves the vehicle to hover by itself.
  virtual void hold() = 0;
  virtual void land() = 0;  ///< If it `needs_poses`, this may also come while it climbs, or after `hold`.

  /// Checks its settings, and changes none. Nothing while they are still being read.
  virtual std::optional<std::vector<Finding>> preflight(const PitchRange& /*needed*/) { return std::vector<Finding>(); }

  /// From 0 to 1. A lamp that only switches takes any power as on, and one that does not switch ignores this.
  virtual void set_lamp(double /*power*/) {}

  /// A ground robot is moved by this, and takes only its camera's pitch from `command`. It turns on the spot, and says
  /// that it is armed and airborne.
  virtual void drive(double /*speed_mps*/, double /*turn_radps*/) {}
};

/// What a sensor that looks out for obstacles measured: a depth image, or else a lidar's sweep.
struct Ranges {
  Lens lens;
  std::vector<float> depths_m;  ///< Along z, by rows. 0 and NaN say nothing; infinity says that the way is clear.
  Sweep sweep;

  /// The carrier is the body, with x ahead and z up; or the gimbal, with the camera's axes.
  Pose carrier_from_sensor = Pose::Identity();
  bool is_on_gimbal = false;

  /// Of a lidar that sees all round, and is known to work. Otherwise its field is learnt from its returns, and a sweep
  /// with next to none counts as blind.
  std::optional<PitchRange> elevations{};
};

struct RangeFrame {
  double time_s = 0;             ///< When it was measured, by the team's clock.
  std::function<Ranges()> read;  ///< It may take long, and throw InputError. It is called on any thread.
  std::function<std::array<GreyImage, 2>()> read_pair{};  ///< Likewise, of a stereo camera: left and right.
};

struct StereoMount {
  StereoRig rig;
  Pose body_from_left = Pose::Identity();
};

class RangeSensor {
 public:
  RangeSensor() = default;
  RangeSensor(const RangeSensor&) = delete;
  RangeSensor& operator=(const RangeSensor&) = delete;
  virtual ~RangeSensor() = default;

  /// The newest, once. It does not wait.
  virtual std::optional<RangeFrame> take(double now_s) = 0;

  /// As in "lidar".
  [[nodiscard]] virtual std::string kind() const = 0;

  /// Of a stereo camera that is fixed to the body.
  [[nodiscard]] virtual std::optional<StereoMount> stereo() const { return std::nullopt; }
};

/// The image is in `image` or in `file`, or it has stayed in the camera, which may have named it.
struct Exposure {
  Image image;
  std::filesystem::path file;
  std::string name_in_camera;
  double lamp_power = 1;
  std::string failure;
  Cloud scan{};  ///< In place of an image, in the frame of the camera.
};

class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  virtual ~Team() = default;

  virtual Vehicle& vehicle(Role role) = 0;

  /// Then time passes only in `wait`.
  [[nodiscard]] virtual bool is_simulated() const = 0;

  /// Whether time passes while we compute. If not, each search is charged a fixed time, and a flight can be repeated
  /// exactly.
  [[nodiscard]] virtual bool is_real_time() const { return !is_simulated(); }
  [[nodiscard]] virtual double now_s() const = 0;

  /// The last setpoints hold meanwhile.
  virtual void wait(double duration_s) = 0;

  /// Before a tour, whose photos share one exposure: the lamp at full power from this far should just not burn out.
  virtual void meter_for_lamp(double /*distance_m*/) {}

  /// With `lamp_distance_m`, it is lit by the lamp from that far.
  virtual void start_photo(std::optional<double> lamp_distance_m) = 0;
  virtual std::optional<Exposure> finished_photo() = 0;

  /// Without one, a vehicle looks out for obstacles with its laser scans, if it has any.
  virtual RangeSensor* range_sensor(Role /*role*/) { return nullptr; }
};

/// Between the programs of two drones that each fly themselves. It may lose, delay and reorder messages.
class Radio {
 public:
  static constexpr std::size_t kMessageBytes = 249;

  Radio() = default;
  Radio(const Radio&) = delete;
  Radio& operator=(const Radio&) = delete;
  virtual ~Radio() = default;

  /// Neither waits.
  virtual void send(std::string_view message) = 0;
  virtual std::optional<std::string> receive() = 0;
};

}  // namespace vestige
