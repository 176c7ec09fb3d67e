// The flags that `fly` and `preflight` share.
#pragma once

#include "apps/vestige/command.h"
#include "vestige/fly.h"

namespace vestige::app {

/// With those of the origin and the sensors' mounts.
std::vector<Argument> with_drone_arguments(std::vector<Argument> others);

/// From now on Ctrl-C, SIGTERM and SIGHUP are counted in them, and do not end the program.
FlyOptions link_options(const Values& values);

}  // namespace vestige::app
