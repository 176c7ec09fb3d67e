#pragma once

#include <cstdint>
#include <functional>
#include <stop_token>
#include <string>

#include "vestige/device.h"

namespace [[gnu::visibility("default")]] vestige {

/// What every job takes.
struct RunOptions {
  DeviceChoice device = DeviceChoice::automatic;
  int threads = 0;  ///< 0 uses all cores.
  std::uint64_t seed = 0;
  std::function<void(const std::string& stage)> on_stage;  ///< Called as each stage starts.
  std::function<void(double share)> on_progress;           ///< Called with 0 to 1 within a long stage.
  bool redoes_kept_stages = false;  ///< A survey otherwise reuses those of an earlier run that are up to date.
  std::stop_token stop;             ///< Once it is asked to stop, the work soon throws Cancelled.
};

}  // namespace vestige
