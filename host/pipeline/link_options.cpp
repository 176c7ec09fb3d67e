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
  if (is_simulated(options)) {
    require(!options.role && options.radio.empty() && options.signing_key.empty(),
            "`role`, `radio` and `signing_key` are not for `links` sim");
    return require(options.camera.empty() && options.laser_logs.empty() && options.lasers.empty(),
                   "the simulator has its own camera and scanner");
  }
  require(options.world.empty(), "`world` is for `links` sim");
  require(options.role != Role::lamp || options.camera.empty(), "the lamp's `role` takes no `camera`");
  require(options.locate != Locate::gps || options.origin.has_value(), "`locate` gps needs the site's `origin`");
}

}  // namespace vestige::pipeline
