// How a job takes its data from a bag, from ROS 2 or from a camera, and what it says of that. docs/sensors.md has more.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

namespace [[gnu::visibility("default")]] vestige {

struct SensorOptions {
  /// By role: left, right, depth, color, thermal, cloud, scan, odometry, or a rig's camera. The others are found.
  std::map<std::string, std::string> topics;
  std::string fixed_frame;  ///< That of tf in which poses are taken. Otherwise map, world or odom.

  std::optional<double> duration_s;  ///< Of the data, by its own clock; of a live run, by this computer's.
  std::optional<double> rate;        ///< Plays a recording as if it were live. At 1 it has its own pace.
  double wait_s = 10;                ///< For live topics to appear.
  int queue_length = 4;              ///< Of live images or scans, for each topic. Past it, the oldest is dropped.

  std::filesystem::path record;  ///< A new .mcap file for all that the job takes in.
  bool publishes = false;        ///< The results go out as ROS 2 topics, under /vestige.

  std::stop_token finish;  ///< Once it is asked to stop, the input ends, and the job writes what it has.
  std::function<void(const std::string& notice)> on_notice;  ///< Told at once when a topic falls silent, and the like.
};

struct SensorReport {
  struct Topic {
    std::string name;
    std::uint64_t messages = 0;  ///< That the job took in.
    std::uint64_t dropped = 0;   ///< For want of time.
  };

  std::vector<Topic> topics;
  std::uint64_t frames = 0;
  bool was_live = false;

  /// Of a live run: from the arrival of a frame's first message to its result.
  double median_latency_s = 0, p99_latency_s = 0, longest_latency_s = 0;
};

}  // namespace vestige
