// Every kind of SensorSource but bags. Each function throws InputError.
#pragma once

#include "host/base/job.h"
#include "host/io/rig/depth_frames.h"
#include "host/io/rig/stereo_recording.h"
#include "host/sense/message_queues.h"
#include "vestige/rig.h"
#include "vestige/sensors.h"

namespace vestige::feed {

using Source = std::unique_ptr<SensorSource>;

/// As in "ros2://7" or "sim://hall.obj?duration=10".
struct Address {
  std::string scheme, place;
  std::map<std::string, std::string> settings;

  explicit Address(const std::string& text);

  /// Throws InputError for any other.
  void expect_settings(std::string_view known) const;

  /// Of "size=WxH".
  [[nodiscard]] std::optional<std::array<int, 2>> size() const;
};

/// With or without "NAME=" before it.
bool is_video(const Path& address);

/// Whether it is a bag or an address, and so no folder of files.
bool is_stream(const Path& path);

Source open_source(const SensorInput& input, const Job& job);

Source stereo_folder_source(const io::StereoRecording& recording);

/// With `keeps_counts`, depths stay in the recording's own unit.
Source depth_folder_source(const io::DepthRecording& recording, bool keeps_counts);

/// Scans without times in their names are a tenth of a second apart.
Source scan_folder_source(const std::vector<Path>& paths, const std::vector<std::string>& columns = {});
Source rig_folder_source(const RigRecording& recording);
Source simulated_source(const Address& address, std::uint64_t seed);
Source ros2_source(const Address& address, int queue_length);
Source video_source(const std::vector<Path>& addresses, int queue_length);

/// Gives the messages of `topics` at `rate` times their own pace, whether or not they are taken in time.
Source paced(Source recording, const std::vector<std::string>& topics, double rate, int queue_length);

/// Since 1970.
double wall_time_s();

/// What live sources share: their threads push, and `next` pops.
class LiveSource : public SensorSource {
 public:
  [[nodiscard]] bool is_live() const final { return true; }

  std::optional<SensorMessage> next() final {
    constexpr double kMomentS = 0.02;
    return queues->pop(kMomentS);
  }

 protected:
  /// Shared, for threads that may outlive this.
  std::shared_ptr<sense::MessageQueues> queues = std::make_shared<sense::MessageQueues>();
};

}  // namespace vestige::feed
