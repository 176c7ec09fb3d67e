#include "host/pipeline/flight_gear.h"

#include "host/base/require.h"
#include "host/feed/ros2_rover.h"
#include "host/io/mesh/mesh_file.h"
#include "host/pipeline/link_options.h"

namespace vestige::pipeline {
namespace {

class NoRadio final : public Radio {
 public:
  void send(std::string_view /*message*/) override {}
  std::optional<std::string> receive() override { return std::nullopt; }
};

}  // namespace

FlightOptions flight_options_of(const FlyOptions& options) {
  static NoRadio no_radio;
  return {.route = options.route,
          .fence = options.fence,
          .limits = options.limits,
          .locate = options.locate,
          .starts = options.starts,
          .interrupts = options.interrupts,
          .on_news = options.on_news,
          .role = options.role.value_or(Role::camera),
          .radio = options.role ? &no_radio : nullptr,
          .avoids_obstacles = std::ranges::count(options.sensors, "none") == 0,
          .team_radios = std::vector<Radio*>(options.team_radios.size(), &no_radio),
          .needs_sensor = !options.sensors.empty()};
}

SimulatorOptions simulator_options_of(const FlyOptions& options) {
  constexpr std::array<std::string_view, 4> kSensors = {"none", "scan", "lidar", "depth"};
  SimulatorOptions simulator{options.disturbances, {}, options.photo_width_px, options.lamp.dims()};
  if (!options.world.empty()) simulator.world = io::read_mesh(options.world);
  if (!options.sensors.empty() && is_simulated(options))
    simulator.sensor =
        static_cast<SimulatedSensor>(std::ranges::find(kSensors, options.sensors.front()) - kSensors.begin());
  simulator.walkers = options.walkers;
  simulator.takes_scans = options.takes_scans;
  return simulator;
}

FlightOptions journalled(FlightOptions options, FlightJournal& journal) {
  options.photos_before = journal.photos_before();
  options.on_photo = [&journal](const FlownPhoto& photo, Exposure exposure) {
    journal.add(photo, std::move(exposure));
  };
  options.on_skip = [&journal](const SkippedPhoto& photo) { journal.add(photo); };
  return options;
}

FlightGear::FlightGear(const FlyOptions& options, bool has_lamp, std::optional<double> camera_above_floor_m,
                       feed::RangeFeedOptions::Want want) {
  require(is_ros2(options.links.front()) == camera_above_floor_m.has_value(),
          camera_above_floor_m
              ? "the plan is for a ground robot, whose `links` is ros2://; or `export_plan` makes a mission of it"
              : "`links` ros2:// is for a ground robot's plan");
  for (std::size_t i = 0; i < options.sensors.size(); ++i) {
    if (!is_ros2(options.sensors[i])) continue;
    sensors_.at(options.role ? static_cast<std::size_t>(*options.role) : i) = feed::open_range_feed(
        {options.sensors[i], i < options.sensor_topics.size() ? options.sensor_topics[i] : "", want,
         options.is_sensor_on_gimbal, options.limits.wait_s, i == 0 ? options.record : Path()});
  }
  if (camera_above_floor_m) {
    team_ = feed::open_ros2_rover(options, *camera_above_floor_m);
    return;
  }
  std::unique_ptr<link::LinkedTeam> linked = link::open_mavlink_team(options, has_lamp);
  linked_ = linked.get();
  team_ = std::move(linked);
}

void FlightGear::fit(FlightOptions& options, const Path& log_stem) {
  options.range_sensors = {sensors_[0].get(), sensors_[1].get()};
  if (linked_ == nullptr) return;
  linked_->record(log_stem);
  options.radio = linked_->radio();
  options.team_radios = linked_->team_radios();
}

void FlightGear::finish(std::vector<std::string>& warnings) {
  if (linked_ != nullptr) std::ranges::copy(linked_->finish(), std::back_inserter(warnings));
}

}  // namespace vestige::pipeline
