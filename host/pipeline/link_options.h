#pragma once

#include "vestige/fly.h"

namespace vestige::pipeline {

bool is_simulated(const FlyOptions& options);
bool is_ros2(const std::string& address);

/// Of what has to do with the drones and their links. Throws InputError.
void check_links(const FlyOptions& options, bool has_lamp);

}  // namespace vestige::pipeline
