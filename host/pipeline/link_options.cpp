#include "host/pipeline/link_options.h"

#include "host/base/require.h"
#include "host/geometry/geodesy.h"
#include "host/locate/site_localizer.h"

namespace vestige::pipeline {
namespace {

void check_lamp(const LampWiring& lamp) {
  using enum LampWiring::Kind;
  if (lamp.kind == relay) require_within(lamp.channel, 0, 15, "the relay of `lamp`");
  if (lamp.kind == actuator) require_within(lamp.channel, 1, 6, "the actuator of `lamp`");
  if (lamp.kind != servo) return;
  require_within(lamp.channel, 1, 32, "the servo of `lamp`");
  for (const int pulse_us : {lamp.off_us, lamp.full_us}) require_within(pulse_us, 500, 2500, "each pulse of `lamp`");
  require(std::abs(lamp.full_us - lamp.off_us) >= 100, "the pulses of `lamp` must differ by 100 microseconds or more");
}

}  // namespace

bool is_simulated(const FlyOptions& options) { return std::ranges::count(options.links, "sim") > 0; }

bool is_ros2(const std::string& address) { return address.starts_with("ros2://"); }

void check_links(const FlyOptions& options, bool has_lamp) {
  const std::size_t drones = has_lamp && !options.role ? 2 : 1;
  require(!options.links.empty() && options.links.size() <= (is_simulated(options) ? 1 : drones),
          "give `links` sim, or one `links` for all the drones that are flown, or one for each");
  require(std::max({options.systems.size(), options.laser_logs.size(), options.lasers.size()}) <= drones,
          "`systems`, `lasers` and `laser_logs` each take one for each drone that is flown, and no more");
  require(options.lasers.empty() || options.laser_logs.empty(), "give `lasers` or `laser_logs`, not both");
  for (const int system : options.systems) require_within(system, 1, 254, "each of `systems`");
  if (options.origin) geometry::check_origin(*options.origin);
  locate::check_mounts(options.mounts);
  check_lamp(options.lamp);
  require(std::max(options.sensors.size(), options.sensor_topics.size()) <= (is_simulated(options) ? 1 : drones),
          "`sensors` and `sensor_topics` each take one for each drone that is flown, or one for the simulator");
  for (const std::string& sensor : options.sensors) {
    require(sensor == "scan" || sensor == "none" ||
                (is_simulated(options) ? sensor == "lidar" || sensor == "depth" : is_ros2(sensor)),
            "`sensors` takes scan, none or ros2://; or in the simulator scan, none, lidar or depth");
    require((sensor == "none") == (options.sensors.front() == "none"),
            "`sensors` none is for all the drones, or for none");
    require(!is_ros2(sensor) || !options.links.front().ends_with("?clock=lockstep"),
            "`sensors` over ROS 2 keep real time, so the links cannot be in lockstep");
  }
  require(
      (options.sensor_topics.empty() && !options.is_sensor_on_gimbal) || std::ranges::any_of(options.sensors, is_ros2),
      "`sensor_topics` and `is_sensor_on_gimbal` are for `sensors` over ROS 2");
  require(options.record.empty() || (!options.sensors.empty() && is_ros2(options.sensors.front())),
          "`record` is for `sensors` over ROS 2");
  require(options.team_radios.empty() || (!options.role && !is_simulated(options) && !is_ros2(options.links.front())),
          "`team_radios` are for a camera drone on MAVLink, without `role`");
  if (is_simulated(options)) {
    require(!options.role && options.radio.empty() && options.signing_key.empty(),
            "`role`, `radio` and `signing_key` are not for `links` sim");
    return require(options.camera.empty() && options.laser_logs.empty() && options.lasers.empty(),
                   "the simulator has its own camera and scanner");
  }
  require(options.world.empty(), "`world` is for `links` sim");
  require(options.walkers.empty(), "`walkers` is for `links` sim");
  require(options.role != Role::lamp || options.camera.empty(), "the lamp's `role` takes no `camera`");
  require(options.locate != Locate::gps || options.origin.has_value(), "`locate` gps needs the site's `origin`");
}

}  // namespace vestige::pipeline
