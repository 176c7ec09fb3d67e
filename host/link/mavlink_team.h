#pragma once

#include "vestige/fly.h"

namespace vestige::link {

class LinkedTeam : public Team {
 public:
  /// From now on each link is logged, both ways, to `stem` and an ending such as .camera.tlog.
  virtual void record(const std::filesystem::path& stem) = 0;

  /// Ends the logs, and returns warnings, such as of a log that could not be written, which never stops a flight.
  virtual std::vector<std::string> finish() = 0;

  /// Null unless the options have one.
  virtual Radio* radio() = 0;
  virtual std::vector<Radio*> team_radios() = 0;

  /// With no findings.
  [[nodiscard]] virtual DronePreflight describe(Role role) = 0;

  /// Of a finding's parameter. The next `preflight` that gives findings shows whether it was taken.
  virtual void set_parameter(Role role, const std::string& name, double value) = 0;
};

/// Opens the links and the camera, for the camera drone and perhaps the lamp, or for the options' role. No drone is
/// sent anything before the first `wait`. In lockstep, it waits for the simulator. Throws InputError.
std::unique_ptr<LinkedTeam> open_mavlink_team(const FlyOptions& options, bool has_lamp);

struct LoggedScans {
  std::vector<LaserScan> scans;
  bool was_sent_poses = false;
};

/// A vehicle's, in a .tlog. Throws InputError if there are none.
LoggedScans scans_in_tlog(const std::filesystem::path& file, std::optional<int> system, const SensorMounts& mounts);

}  // namespace vestige::link
