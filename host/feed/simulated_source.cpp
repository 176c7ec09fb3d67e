// The simulator's sensors, as a recording that is rendered while it is read.
#include <fmt/core.h>

#include "host/base/require.h"
#include "host/base/text.h"
#include "host/feed/sources.h"
#include "host/geometry/se3.h"
#include "host/io/bag/ros_messages.h"
#include "host/io/mesh/mesh_file.h"
#include "host/io/pose/trajectory.h"
#include "host/scan/downsample.h"
#include "host/sim/sensor_rig.h"

namespace vestige::feed {
namespace {

class SimulatedSource final : public SensorSource {
 public:
  SimulatedSource(std::shared_ptr<const sim::SensorRig> rig, double duration_s)
      : rig_(std::move(rig)), duration_s_(duration_s) {
    format = "simulated";
    name = "sim://";
  }

  std::vector<SensorTopic> topics() override {
    std::vector<SensorTopic> all;
    for (const sim::SensorRig::Stream& stream : rig_->streams())
      all.push_back({stream.topic, io::type_for(stream.kind), stream.kind, count_of(stream), 0, kStartS,
                     kStartS + time_of(stream, count_of(stream) - 1)});
    return all;
  }

  void subscribe(const std::vector<std::string>& topics) override {
    next_numbers_.clear();
    for (const sim::SensorRig::Stream& stream : rig_->streams())
      next_numbers_.push_back(std::ranges::count(topics, stream.topic) > 0 ? 0 : count_of(stream));
  }

  std::optional<SensorMessage> next() override {
    const std::vector<sim::SensorRig::Stream>& streams = rig_->streams();
    std::size_t first = 0;
    double time_s = INFINITY;
    for (std::size_t i = 0; i < next_numbers_.size(); ++i) {
      if (next_numbers_[i] == count_of(streams[i]) || !(time_of(streams[i], next_numbers_[i]) < time_s)) continue;
      first = i;
      time_s = time_of(streams[i], next_numbers_[i]);
    }
    if (std::isinf(time_s)) return std::nullopt;
    return SensorMessage{streams[first].topic,
                         kStartS + time_s,
                         kStartS + time_s,
                         streams[first].frame,
                         fmt::format("{} at {:.3f} s", streams[first].topic, kStartS + time_s),
                         [rig = rig_, first, time_s, number = next_numbers_[first]++] {
                           return rig->streams()[first].measure(time_s, number);
                         }};
  }

 private:
  static constexpr double kStartS = 1000;  // ROS takes a stamp of 0 for none.

  /// Poses go on for as long as the last sweep takes.
  [[nodiscard]] std::uint64_t count_of(const sim::SensorRig::Stream& stream) const {
    return std::max(std::llround((duration_s_ + (stream.kind == SensorKind::odometry ? 0.2 : 0)) * stream.rate_hz),
                    1LL);
  }
  static double time_of(const sim::SensorRig::Stream& stream, std::uint64_t number) {
    return number == 0 ? 0 : static_cast<double>(number) / stream.rate_hz;
  }

  std::shared_ptr<const sim::SensorRig> rig_;
  double duration_s_;
  std::vector<std::uint64_t> next_numbers_;
};

sim::PoseOverTime motion_along(io::Trajectory poses) {
  return [poses = std::move(poses)](double since_s) {
    const double time_s = poses.begin()->first + std::max(since_s, 0.0);
    const auto after = poses.upper_bound(time_s), before = std::prev(after);
    if (after == poses.end()) return before->second;
    return geometry::interpolated(before->second, after->second,
                                  (time_s - before->first) / (after->first - before->first));
  };
}

}  // namespace

Source simulated_source(const Address& address, std::uint64_t seed) {
  address.expect_settings("duration size trajectory");
  std::vector<Path> files;
  Mesh site = address.place.empty() ? sim::sensor_hall() : io::read_mesh(files.emplace_back(address.place));
  sim::PoseOverTime motion = sim::laps_within(scan::bounds_of(site.vertices_m));
  double duration_s = 60;
  if (address.settings.contains("trajectory")) {
    std::vector<std::string> ignored;
    io::Trajectory poses = io::read_trajectory(files.emplace_back(address.settings.at("trajectory")), ignored);
    duration_s = poses.rbegin()->first - poses.begin()->first;
    motion = motion_along(std::move(poses));
  }
  if (address.settings.contains("duration")) duration_s = parse_number(address.settings.at("duration")).value_or(NAN);
  require_within(duration_s, 0.1, 1e6, "the simulation's duration, in seconds,");
  const auto [width, height] = address.size().value_or(std::array{752, 480});
  auto source = std::make_unique<SimulatedSource>(
      std::make_shared<sim::SensorRig>(std::move(site), std::move(motion), Camera{width, height, radians(80)}, seed),
      duration_s);
  source->files = files;
  return source;
}

}  // namespace vestige::feed
