// Flies a plan, in the simulator or over MAVLink. docs/flying.md describes it. It has not flown on hardware.
#pragma once

#include <atomic>
#include <map>

#include "vestige/vehicle.h"

namespace [[gnu::visibility("default")]] vestige {

/// Each is a standard deviation along one axis.
struct Disturbances {
  double gust_mps2 = 0.15;
  double pose_noise_m = 0.01;
  double velocity_noise_mps = 0.015;
  double attitude_noise_rad = 0.0015;  ///< Of the gimbal's aim, and as much again of its estimate.
};

/// How a drone's position in the site becomes known.
enum class Locate {
  laser,  ///< From its scanner and rangefinders. The autopilot is sent that pose.
  start,  ///< From where it stands at the start, and the autopilot's own estimate after that.
  gps,    ///< From the autopilot's position on the Earth.
  slam,   ///< As `start`, and then from the stereo camera of a coverage flight. The autopilot is sent that pose.
};

/// Why a flight ended. All but `done` and `sortie_flown` leave both drones holding, but for one that has no position
/// left to hold by, which lands.
enum class Ending {
  done,
  not_ready,
  pilot,
  link_lost,
  localisation_lost,
  stale_pose,
  low_battery,
  geofence,
  late_step,
  interrupted,
  refused,
  blocked,
  no_photo,
  sortie_flown,  ///< The drones are back, and the plan has another sortie.
  sensor_blind,
};

/// What a simulated vehicle looks out for obstacles with.
enum class SimulatedSensor {
  none,
  scan,   ///< The 2D scanner that it is localised by, if it is.
  lidar,  ///< All round, and 45 degrees up and down.
  depth,  ///< A depth camera on the gimbal.
};

/// A simulated person, who walks there and back and heeds no drone.
struct Walker {
  std::vector<Vector3> path_m;  ///< Of the feet. With one point, the person stands.
  double speed_mps = 1;
  double start_m = 0;  ///< How far it has walked at the start.
};

struct FlightLimits {
  bool may_arm = false;
  double least_battery = 0.25;
  double settle_m = 0.05;  ///< How near its position the camera must be for a photo. The lamp may be 2.4 times as far.
  double wait_s = 60;      ///< For the link, a pose, and a pilot to arm.
  double linger_s = 1800;  ///< After the flight, poses are sent on to drones that are armed, for at most this long.
  bool ignores_preflight = false;  ///< Its errors count as warnings.
};

/// How the lamp drone's lamp is driven.
struct LampWiring {
  enum class Kind {
    automatic,    ///< A MAVLink illuminator if there is one, and otherwise constant.
    constant,     ///< It is always on.
    illuminator,  ///< It switches and dims.
    relay,        ///< ArduPilot's, counted from 0. It only switches.
    servo,        ///< An output of ArduPilot, counted from 1, whose pulse dims it.
    actuator,     ///< One of PX4's six peripheral actuators, counted from 1. It dims.
  };

  Kind kind = Kind::automatic;
  int channel = 0;
  int off_us = 1000, full_us = 2000;  ///< Of a servo's pulse.

  [[nodiscard]] bool dims() const { return kind == Kind::illuminator || kind == Kind::servo || kind == Kind::actuator; }
};

struct FlyOptions {
  /// "sim"; or udp://, udpout:// or serial:// addresses: one for both drones, or the camera's and the lamp's.
  std::vector<std::string> links;
  std::vector<int> systems;        ///< The drones' MAVLink ids. Otherwise the first on each link, or 1 and 2 on one.
  int route = 0;                   ///< Which camera drone of the plan.
  std::optional<SiteSource> site;  ///< In place of the plan's.
  std::optional<Fence> fence;      ///< Likewise, where it sets a limit. Its keep-outs are added.
  FlightLimits limits;

  std::optional<Locate> locate;   ///< Otherwise by laser; and a simulated drone that then finds no position, as by GPS.
  std::vector<RoughPose> starts;  ///< The camera's and the lamp's. Otherwise about where the plan starts.
  std::optional<GeodeticOrigin> origin;
  SensorMounts mounts;
  std::vector<std::filesystem::path>
      laser_logs;  ///< CARMEN logs that are being written, in place of scans over MAVLink.

  /// A folder that the camera writes to, a V4L2 device, or "gst:" and a GStreamer pipeline. Without one, the photos
  /// stay in the camera.
  std::string camera;

  Disturbances disturbances;    ///< Of the simulator, as are the next two.
  std::filesystem::path world;  ///< A mesh of the truth. Otherwise the site.
  int photo_width_px = 800;

  const std::atomic<int>* interrupts =
      nullptr;  ///< The first ends the flight in a hold; a later one stops the lingering.
  std::function<void(const std::string& news)> on_news;

  bool assumes_free = false;  ///< These two add to what the plan says of its site.
  bool is_room = false;

  std::vector<std::string> lasers{};    ///< rplidar://DEVICE[:BAUD] for each drone, in place of scans over MAVLink.
  LampWiring lamp{};                    ///< The simulator's dims if this does.
  std::filesystem::path signing_key{};  ///< Then all that is sent is signed, and all else than signed is dropped.

  /// This program flies only that drone, so `links`, `systems`, `starts` and the lasers are that drone's alone. `radio`
  /// is an address like those of `links`, at which the other drone's program is.
  std::optional<Role> role{};
  std::string radio{};

  /// What each drone looks out for obstacles with: "scan", "none" or "ros2://"; in the simulator "lidar" or "depth"
  /// too. Otherwise its laser scans; or in the simulator, with a `world` or `walkers`, a lidar.
  std::vector<std::string> sensors{};
  std::vector<std::string> sensor_topics{};  ///< One for each drone, where a ROS 2 domain has several that would do.
  bool is_sensor_on_gimbal = false;
  std::vector<Walker> walkers{};  ///< In the simulator.

  /// For a plan with several cameras: where the program of each of the others is, as for `radio`.
  std::vector<std::string> team_radios{};
  bool takes_scans = false;        ///< A ground robot's lidar scans at each stop, in place of a photo.
  std::filesystem::path record{};  ///< A new .mcap file for all that the first of `sensors` gives over ROS 2.
};

/// With the poses as the drones believed them.
struct FlownPhoto {
  std::string file;  ///< In the output folder; empty if it stayed in the camera.
  std::string name_in_camera;
  Pose world_from_camera = Pose::Identity();
  std::optional<Vector3> lamp_m;
  double lamp_power = 1;
  int tour = 0;    ///< Of a lit photo.
  int number = 0;  ///< Among the plan's photos, from 1.
};

/// A photo that was left out, since something that the site lacks stood at its position or barred the way.
struct SkippedPhoto {
  int number = 0;
  Vector3 position_m = Vector3::Zero();  ///< Of the drone that could not get there.
};

/// From the simulator's true state at every step of its physics.
struct FlightTruth {
  double min_clearance_m = INFINITY;        ///< From either drone's centre to the nearest surface.
  double min_separation_m = INFINITY;       ///< Between the drones' centres.
  int fov_intrusions = 0;                   ///< Times that any part of the lamp drone came into the camera's view.
  double worst_pose_error_m = 0;            ///< Of the positions that were logged with the photos.
  double worst_light_miss_m = 0;            ///< From the lamp to its planned position, at a photo.
  int downwash_entries = 0;                 ///< Times that one drone came under the other.
  double min_walker_distance_m = INFINITY;  ///< From either drone's centre to a person's body.
  std::optional<double> coverage{};  ///< In an unknown site: the share of the target that the photos or the model show.
};

struct FlyReport {
  Ending ending = Ending::done;
  std::string reason;
  bool simulated = false;
  int photos_planned = 0;
  int photos_before = 0;           ///< Of earlier flights into the same folder.
  std::vector<FlownPhoto> photos;  ///< Theirs too.
  double duration_s = 0;
  int detours = 0;                   ///< Legs for which a new way was found.
  std::optional<FlightTruth> truth;  ///< Of a simulated flight.
  std::string device;
  std::vector<std::string> warnings;
  std::vector<std::string> shortfalls;  ///< An early end, or in the simulator a collision or a lamp in view.
  std::vector<SkippedPhoto> skipped{};
  std::string sensor{};              ///< What the first drone looked out for obstacles with; empty for nothing.
  double gave_way_s = 0;             ///< How long a drone kept from something that moved.
  double unseen_m = 0;               ///< How far drones crept through space that their sensors cannot look at.
  std::optional<double> coverage{};  ///< Of an exploration: the share of the target that its own map says is shown.
  std::size_t model_points = 0;      ///< Of a coverage flight.
  int route = 0;                     ///< Which camera of the plan.
};

/// Writes photos/, with a lamp log for `fit_rti`, flight.json after each photo, a .tlog of each link, the trajectories
/// and flight.html. If the folder holds a part of this plan's flight, it goes on at the next position. Throws
/// InputError before anything flies, also for a plan that fails `check_plan`.
FlyReport fly_plan(const std::filesystem::path& plan, const FlyOptions& options,
                   const std::filesystem::path& output_folder, const RunOptions& run = {});

std::string to_json(const FlyReport& report);
std::string to_json(const std::vector<FlyReport>& team);

/// Simulates all the plan's cameras together. Each has a folder of its own in `output_folder`, from drone1.
std::vector<FlyReport> fly_team(const std::filesystem::path& plan, const FlyOptions& options,
                                const std::filesystem::path& output_folder, const RunOptions& run = {});

struct DronePreflight {
  Role role = Role::camera;
  int system = 0;
  std::string autopilot;
  VehicleLimits limits;
  std::vector<Finding> findings;
  std::vector<Finding> fixed;  ///< Their parameters now have the advised values.
};

struct PreflightReport {
  std::vector<DronePreflight> drones;
  std::vector<std::string> warnings;
  std::vector<std::string> shortfalls;  ///< What `fly_plan` would not fly with.
};

/// The check that `fly_plan` starts with. `plan` may be empty. Only with `fixes` does it set parameters, and only those
/// of a disarmed drone. Throws InputError.
PreflightReport preflight(const std::filesystem::path& plan, const FlyOptions& options, bool fixes = false);

std::string to_json(const PreflightReport& report);

struct TlogVehicle {
  int system = 0;
  std::string autopilot;
  std::vector<std::string> modes;  ///< In their order.
  bool armed = false;              ///< At some time.
  int positions = 0;
  double path_m = 0;  ///< From each local position to the next.
};

struct TlogSummary {
  int frames = 0;
  int bad_frames = 0;  ///< Of an unknown message, or with a wrong checksum.
  std::size_t skipped_bytes = 0;
  double duration_s = 0;
  std::map<std::string, int> messages;
  std::vector<TlogVehicle> vehicles;
};

/// Throws InputError.
TlogSummary summarize_tlog(const std::filesystem::path& file);

std::string to_json(const TlogSummary& summary);

}  // namespace vestige
