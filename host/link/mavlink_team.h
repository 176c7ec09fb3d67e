#pragma once

#include "vestige/fly.h"
#include "vestige/vehicle.h"

namespace vestige::link {

class LinkedTeam : public Team {
 public:
  /// From now on each link is logged, both ways, to `stem` and an ending such as .camera.tlog.
  virtual void record(const std::filesystem::path& stem) = 0;

  /// Ends the logs, and returns warnings, such as of a log that could not be written, which never stops a flight.
  virtual std::vector<std::string> finish() = 0;
};

/// Opens the links and the camera, for the camera drone and perhaps the lamp. No drone is sent anything before the
/// first `wait`. In lockstep, it waits for the simulator. Throws InputError.
std::unique_ptr<LinkedTeam> open_mavlink_team(const FlyOptions& options, bool has_lamp);

/// A vehicle's scans in a .tlog. Throws InputError if there are none.
std::vector<LaserScan> scans_in_tlog(const std::filesystem::path& file, std::optional<int> system,
                                     const SensorMounts& mounts);

}  // namespace vestige::link
