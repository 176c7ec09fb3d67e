#include "host/feed/ros2_rover.h"

#include <thread>

#include "host/base/require.h"
#include "host/feed/ros2.h"
#include "host/feed/sources.h"
#include "host/flight/pose_history.h"
#include "host/geometry/cloud.h"
#include "host/io/bag/ros_messages.h"
#include "host/link/picture_source.h"
#include "host/sense/frames.h"
#include "host/sense/pixels.h"
#include "host/sense/sweeps.h"

namespace vestige::feed {
namespace {

/// A topic's messages since they were last taken, up to a few.
class Inbox {
 public:
  Inbox(DdsNode& node, const std::string& topic, const std::string& type)
      : channel_{topic, type, "cdr"},
        subscription_(node.subscribe(dds_topic(topic, type), [this](std::string cdr) { receive(std::move(cdr)); })) {}

  std::deque<std::pair<double, std::string>> take_bytes() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(waiting_, {});
  }

  /// One that cannot be read is left out, as if it were lost.
  template <class Data, class Use>
  void take(const Use& use) {
    constexpr double kSameClockS = 5;
    for (auto& [received_s, cdr] : take_bytes()) {
      try {
        const SensorMessage message =
            io::decode_message(channel_, std::make_shared<std::string>(std::move(cdr)), received_s);
        use(std::abs(message.time_s - received_s) < kSameClockS ? message.time_s : received_s, message.get<Data>());
      } catch (const InputError& error) {
        fault = error.what();
      }
    }
  }

  [[nodiscard]] const std::string& topic() const { return channel_.topic; }
  std::string fault;

 private:
  void receive(std::string cdr) {
    constexpr std::size_t kMostWaiting = 16;
    const std::scoped_lock lock(mutex_);
    waiting_.emplace_back(wall_time_s(), std::move(cdr));
    if (waiting_.size() > kMostWaiting) waiting_.pop_front();
  }

  io::BagChannel channel_;
  std::mutex mutex_;
  std::deque<std::pair<double, std::string>> waiting_;
  std::shared_ptr<void> subscription_;  // Last, so that it ends first.
};

std::string topic_in(const Address& address, const std::string& setting) {
  const std::string name = address.settings.contains(setting) ? address.settings.at(setting) : setting;
  require(!name.empty() &&
              std::ranges::all_of(name, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '/'; }),
          "a ROS 2 topic's name has only letters, digits, _ and /");
  return name.starts_with('/') ? name : "/" + name;
}

LevelPose level_of(const Pose& pose) { return {{pose(0, 3), pose(1, 3), 0}, std::atan2(pose(1, 0), pose(0, 0))}; }

class Rover final : public Vehicle {
 public:
  Rover(DdsNode& node, const Address& address, const FlyOptions& options, double camera_above_floor_m)
      : node_(node),
        mounts_(options.mounts),
        camera_above_floor_m_(camera_above_floor_m),
        is_stamped_(address.settings.contains("stamped") && address.settings.at("stamped") == "1"),
        twist_type_(is_stamped_ ? "geometry_msgs/msg/TwistStamped" : io::full_type("Twist")),
        odometry_(node, topic_in(address, "odom"), io::full_type("Odometry")),
        scans_(node, topic_in(address, "scan"), io::full_type("LaserScan")),
        twists_(node, topic_in(address, "cmd_vel"), twist_type_) {
    node_.advertise(dds_topic(twists_.topic(), twist_type_));
  }

  /// Reads what has come.
  void read() {
    odometry_.take<Odometry>([&](double time_s, const Odometry& odometry) {
      constexpr double kSpanS = 0.1;
      if (time_s <= odometry_s_) return;
      poses_.add(odometry_s_ = time_s, odometry.frame_from_child, odometry.frame_from_child);
      velocity_mps_ = (level_at(time_s).position_m - level_at(time_s - kSpanS).position_m) / kSpanS;
    });
    scans_.take<RangeScan>([&](double time_s, const RangeScan& scan) {
      if (!poses_.reaches_back_to(time_s)) return;
      scan_ = {time_s, level_at(time_s), {}, {{0, 0, -camera_above_floor_m_}}};
      const Sweep sweep = sense::sweep_of(scan);
      for (std::size_t i = 0; i < sweep.cloud.points_m.size(); ++i) {
        const LevelPose then = level_at(time_s + (sweep.offsets_s.empty() ? 0 : sweep.offsets_s[i]));
        scan_->ends_m.push_back(scan_->odometry.inverse() * (then * in_body_m(sweep.cloud.points_m[i])));
      }
    });
    for (const auto& [received_s, cdr] : twists_.take_bytes()) {
      if (is_watched_ && control_ != Control::left && is_anothers(cdr)) control_ = Control::pilots;
    }
  }

  [[nodiscard]] Vector3 in_body_m(const Vector3& in_laser_m) const {
    return mounts_.laser_m + mounts_.body_from_laser * in_laser_m;
  }

  [[nodiscard]] Telemetry telemetry() const override {
    constexpr double kWatchdogS = 0.5;  // As most bases have it.
    Telemetry now{
        .armed = true, .airborne = true, .control = control_, .limits = {.blind_s = kWatchdogS, .gimbal = {0, 0}}};
    if (control_ == Control::pilots) now.remark = "another program sends to " + twists_.topic();
    if (std::isinf(odometry_s_)) {
      now.remark = odometry_.fault.empty() ? "nothing comes on " + odometry_.topic() : odometry_.fault;
      return now;
    }
    now.link_age_s = now.pose_age_s = std::max(wall_time_s() - odometry_s_, 0.0);
    now.odometry = level_at(odometry_s_);
    now.velocity_mps = velocity_mps_;
    now.odometry_from_payload = Aim{now.odometry.yaw_rad, 0}.rotation();
    return now;
  }

  std::optional<std::vector<Finding>> preflight(const PitchRange& needed) override {
    std::vector<Finding> findings;
    if (std::max(-needed.lowest_rad, needed.highest_rad) > radians(2))
      findings.push_back({Finding::Severity::error, "gimbal",
                          "the plan tilts the camera, which cmd_vel cannot; plan again with a `pitch_rad` of 0,0"});
    return findings;
  }

  std::optional<LaserScan> take_scan() override { return std::exchange(scan_, std::nullopt); }
  void report_pose(const LevelPose& /*pose*/) override {}
  void watch_mode() override { is_watched_ = true; }
  void take_control(double /*climb_m*/) override {
    is_watched_ = true;
    if (control_ == Control::not_yet) control_ = Control::ours;
  }
  void command(const Setpoint& /*setpoint*/) override {}
  void land() override { hold(); }
  void hold() override {
    drive(0, 0);
    if (control_ != Control::pilots) control_ = Control::left;
  }

  void drive(double speed_mps, double turn_radps) override {
    constexpr std::size_t kRemembered = 50;
    read();
    if (control_ != Control::ours) return;
    sent_.emplace_back(speed_mps, turn_radps);
    if (sent_.size() > kRemembered) sent_.pop_front();
    io::WireWriter wire;
    if (is_stamped_) wire.header(wall_time_s(), "base_link");
    wire.matrix(Vector3(speed_mps, 0, 0)).matrix(Vector3(0, 0, turn_radps));
    node_.publish(dds_topic(twists_.topic(), twist_type_), wire.finish());
  }

 private:
  [[nodiscard]] LevelPose level_at(double time_s) const { return level_of(poses_.at(time_s, false)); }

  /// Our own come back too. A joystick at rest sends zeros.
  [[nodiscard]] bool is_anothers(const std::string& cdr) const {
    try {
      io::WireReader wire(cdr, true);
      if (is_stamped_) wire.header();
      const Eigen::Matrix<double, 2, 3> twist = wire.matrix<2, 3>();
      return !twist.isZero() && std::ranges::count(sent_, std::pair(twist(0, 0), twist(1, 2))) == 0;
    } catch (const InputError&) {
      return true;
    }
  }

  DdsNode& node_;
  SensorMounts mounts_;
  double camera_above_floor_m_;
  bool is_stamped_, is_watched_ = false;
  std::string twist_type_;
  Inbox odometry_, scans_, twists_;
  Control control_ = Control::not_yet;
  flight::PoseHistory poses_;
  double odometry_s_ = -INFINITY;
  Vector3 velocity_mps_ = Vector3::Zero();
  std::optional<LaserScan> scan_;
  std::deque<std::pair<double, double>> sent_;
};

class RoverTeam final : public Team {
 public:
  RoverTeam(const Address& address, const FlyOptions& options, double camera_above_floor_m)
      : node_(ros2_node(address.place)),
        address_(address),
        rover_(*node_, address, options, camera_above_floor_m),
        takes_scans_(options.takes_scans) {
    if (!options.camera.empty()) pictures_ = link::open_picture_source(options.camera);
    require(!pictures_ || !pictures_->needs_trigger(),
            "a ground robot's `camera` must be a video, since it has no shutter");
    topic_in(address, takes_scans_ ? "points" : "image_raw");
  }

  Vehicle& vehicle(Role /*role*/) override { return rover_; }
  [[nodiscard]] bool is_simulated() const override { return false; }
  [[nodiscard]] double now_s() const override {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  void wait(double duration_s) override {
    std::this_thread::sleep_for(std::chrono::duration<double>(duration_s));
    rover_.read();
  }

  void start_photo(std::optional<double> /*lamp_distance_m*/) override {
    asked_s_ = wall_time_s();
    exposure_ = {};
    if (takes_scans_)
      shots_.emplace(*node_, topic_in(address_, "points"), io::full_type("PointCloud2"));
    else if (pictures_)
      pictures_->expect();
    else
      shots_.emplace(*node_, topic_in(address_, "image_raw"), io::full_type("Image"));
  }

  /// A scan is all that the lidar measures in a few seconds.
  std::optional<Exposure> finished_photo() override {
    constexpr double kScanS = 3;
    if (!shots_) return pictures_->poll(now_s());
    if (takes_scans_) {
      shots_->take<Sweep>([&](double time_s, Sweep sweep) {
        for (Vector3& point_m : sweep.cloud.points_m) point_m = rover_.in_body_m(point_m);
        if (time_s > asked_s_)
          geometry::append(exposure_.scan, std::move(sweep.cloud), sense::body_from_optical().inverse());
      });
    } else {
      shots_->take<SensorImage>([&](double time_s, SensorImage image) {
        if (time_s > asked_s_) exposure_.image = sense::rgb_of(std::move(image));
      });
    }
    if (takes_scans_ ? exposure_.scan.points_m.empty() || wall_time_s() < asked_s_ + kScanS
                     : exposure_.image.bytes.empty())
      return std::nullopt;
    shots_.reset();
    return std::move(exposure_);
  }

 private:
  std::shared_ptr<DdsNode> node_;
  Address address_;
  Rover rover_;
  bool takes_scans_;
  std::unique_ptr<link::PictureSource> pictures_;
  std::optional<Inbox> shots_;
  Exposure exposure_;
  double asked_s_ = 0;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace

std::unique_ptr<Team> open_ros2_rover(const FlyOptions& options, double camera_above_floor_m) {
  const Address address(options.links.front());
  address.expect_settings("odom scan cmd_vel stamped image_raw points");
  require(options.limits.may_arm, "a ground robot has no arming of its own, so it moves only with `may_arm`");
  require(options.locate != Locate::gps, "a ground robot is located by laser, or by its start");
  return std::make_unique<RoverTeam>(address, options, camera_above_floor_m);
}

}  // namespace vestige::feed
