// Timestamped messages of sensors, from recordings or live. docs/sensors.md describes them.
#pragma once

#include <memory>
#include <variant>

#include "vestige/lens.h"
#include "vestige/point_field.h"
#include "vestige/run_options.h"
#include "vestige/sensor_options.h"

namespace [[gnu::visibility("default")]] vestige {

enum class PixelFormat { grey8, grey16, rgb8, rgb16, float32 };

/// Top row first, without padding, in the machine's byte order.
struct SensorImage {
  int width = 0, height = 0;
  PixelFormat format = PixelFormat::grey8;
  std::vector<std::uint8_t> bytes;
};

/// What ROS calls CameraInfo, with its binning and region of interest applied.
struct CameraCalibration {
  Lens lens;
  bool is_fisheye = false;
  Eigen::Matrix3d rectified_from_camera = Eigen::Matrix3d::Identity();
  Eigen::Matrix<double, 3, 4> projection = Eigen::Matrix<double, 3, 4>::Zero();  ///< Of the rectified image.
};

/// One turn of a 3D lidar, or any other point cloud, in the sensor's frame.
struct Sweep {
  Cloud cloud;
  std::vector<float> offsets_s;  ///< For each point, how long after the message's time it was measured; or empty.
  std::vector<PointField> fields;
};

/// One turn of a 2D scanner, anticlockwise about its z axis.
struct RangeScan {
  double first_rad = 0, step_rad = 0, step_s = 0;
  double min_range_m = 0, max_range_m = INFINITY;
  std::vector<float> ranges_m;
};

/// A pose in the message's frame.
struct Odometry {
  std::string child;  ///< May be empty.
  Pose frame_from_child = Pose::Identity();
};

struct FrameTransform {
  double time_s = 0;
  std::string parent, child;
  Pose parent_from_child = Pose::Identity();
};

using SensorData =
    std::variant<SensorImage, CameraCalibration, Sweep, RangeScan, Odometry, std::vector<FrameTransform>>;

/// In the order of SensorData.
enum class SensorKind { image, calibration, sweep, range_scan, odometry, transforms, unknown };

struct SensorTopic {
  std::string name, type;
  SensorKind kind = SensorKind::unknown;
  std::uint64_t messages = 0;
  std::uint64_t dropped = 0;
  double first_s = 0, last_s = 0;  ///< When they were received.
};

struct SensorMessage {
  std::string topic;
  double time_s = 0;      ///< When it was measured.
  double received_s = 0;  ///< By the recorder's clock, or by this computer's.
  std::string frame;      ///< Of tf.
  std::string name;       ///< For messages: its file, or its topic and time.

  /// Decodes it, on any thread. Throws InputError.
  std::function<SensorData()> read;

  /// As ROS 2 sends it, if it came so.
  std::string type;
  std::shared_ptr<const std::string> cdr;

  template <class Data>
  [[nodiscard]] Data get() const {
    return std::get<Data>(read());
  }
};

/// A recording, or live sensors. It serves one thread at a time, and throws InputError.
class SensorSource {
 public:
  SensorSource() = default;
  SensorSource(const SensorSource&) = delete;
  SensorSource& operator=(const SensorSource&) = delete;
  virtual ~SensorSource() = default;

  [[nodiscard]] virtual bool is_live() const { return false; }

  /// A live source's list grows as it finds more.
  virtual std::vector<SensorTopic> topics() = 0;

  /// In place of those before. A recording starts again.
  virtual void subscribe(const std::vector<std::string>& topics) = 0;

  /// In the order in which they were received. Nothing at the end, or if a live source has had none for a moment.
  virtual std::optional<SensorMessage> next() = 0;
  [[nodiscard]] virtual bool has_ended() const { return !is_live(); }

  [[nodiscard]] virtual std::vector<std::string> warnings() const { return {}; }

  std::string name;    ///< For messages.
  std::string format;  ///< As in "MCAP".
  std::vector<std::filesystem::path> files;
};

struct SensorInput {
  /// A bag's files or its folder; a folder of stereo pairs, depth frames or scans; "ros2://" or "ros2://DOMAIN";
  /// "sim://"; or video devices and "gst:" pipelines.
  std::vector<std::filesystem::path> paths;
  std::filesystem::path rig;  ///< Makes a folder that of this rig's cameras.
  SensorOptions sensors;
};

std::unique_ptr<SensorSource> open_sensors(const SensorInput& input, const RunOptions& run = {});

struct BagInfo {
  std::string format;
  std::vector<std::filesystem::path> files;
  std::vector<SensorTopic> topics;
  std::vector<std::string> warnings;
};

/// Of any source. It listens to a live one for `duration_s`, or else for two seconds.
BagInfo describe_bag(const SensorInput& input, const RunOptions& run = {});

/// Copies the topics of any source to `sensors.record`, or publishes them to ROS 2, or both. Without `topics`, all
/// whose types are known. A recording is published at `sensors.rate`, or else at its own pace.
BagInfo relay_sensors(const SensorInput& input, const std::vector<std::string>& topics = {},
                      const RunOptions& run = {});

std::string to_json(const BagInfo& info);

}  // namespace vestige
