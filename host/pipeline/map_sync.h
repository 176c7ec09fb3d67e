#pragma once

#include <condition_variable>
#include <deque>
#include <thread>

#include "host/map/integrate.h"
#include "vestige/map.h"

namespace vestige::pipeline {

/// Pushes a growing map's new measurements to the server on a thread of its own. A lost link delays only that.
class MapSync {
 public:
  /// Throws InputError.
  MapSync(const MapBuildOptions& options, double voxel_m, const kernels::Backend& backend);
  MapSync(const MapSync&) = delete;
  MapSync& operator=(const MapSync&) = delete;
  ~MapSync();

  void add(const map::BinnedMeasurement& measurement);

  /// Pushes the rest, and then adds to the .vmap in `file` what other robots have sent. Returns why it could not.
  std::optional<std::string> finish(const std::filesystem::path& file);

 private:
  using Clock = std::chrono::steady_clock;

  void cut_increment();
  void push_until_stopped();
  void stop();

  const MapBuildOptions& options_;
  double voxel_m_;
  map::Integrator recent_;
  bool has_recent_ = false;
  Clock::time_point cut_at_ = Clock::now();
  MapClient hasty_client_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<VoxelMap> unsent_;  // Each stays as it is, since the server may have it though its answer was lost.
  bool stops_ = false;
  std::thread pusher_;
};

}  // namespace vestige::pipeline
