// The flags of the commands that take bags and live sensors.
#pragma once

#include "apps/vestige/command.h"
#include "vestige/sensor_options.h"

namespace vestige::app {

/// --topic, --fixed-frame and --duration-s.
std::vector<Argument> bag_arguments();
SensorOptions bag_options(const Values& values);

/// What a live run adds to those.
std::vector<Argument> live_arguments();

/// Of both lists. Ctrl-C finishes the job if any of `inputs` is live.
SensorOptions sensor_options(const Values& values, const CommonFlags& flags, const std::vector<std::string>& inputs);

/// A further line of a summary, for a live run.
std::string latency_line(const std::optional<SensorReport>& report);

}  // namespace vestige::app
