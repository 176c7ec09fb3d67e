#include "host/pipeline/map_sync.h"

#include "host/base/require.h"

namespace vestige::pipeline {
namespace {

MapLink without_retries(MapLink link) {
  require(!link.keeps_branch, "a map that is being built sends its measurements, and keeps no branch");
  link.retry_s = 0;
  return link;
}

}  // namespace

MapSync::MapSync(const MapBuildOptions& options, double voxel_m, const kernels::Backend& backend)
    : options_(options), voxel_m_(voxel_m), recent_(backend), hasty_client_(without_retries(options.server.value())) {
  require_within(options.sync_s, 0, 1e6, "`sync_s`");
  pusher_ = std::thread([this] { push_until_stopped(); });
}

MapSync::~MapSync() { stop(); }

void MapSync::stop() {
  {
    const std::lock_guard lock(mutex_);
    stops_ = true;
  }
  changed_.notify_all();
  if (pusher_.joinable()) pusher_.join();
}

/// While the link is down the increment just grows, which takes no more memory than the map does.
void MapSync::add(const map::BinnedMeasurement& measurement) {
  has_recent_ = recent_.add(measurement) || has_recent_;
  std::unique_lock lock(mutex_);
  const bool is_due = unsent_.empty() && Clock::now() - cut_at_ >= std::chrono::duration<double>(options_.sync_s);
  lock.unlock();
  if (is_due || recent_.is_full()) cut_increment();
}

void MapSync::cut_increment() {
  if (!has_recent_) return;
  VoxelMap increment = map::load_whole(*recent_.tiles(voxel_m_));
  recent_.clear();
  has_recent_ = false;
  cut_at_ = Clock::now();
  const std::lock_guard lock(mutex_);
  unsent_.push_back(std::move(increment));
  changed_.notify_all();
}

void MapSync::push_until_stopped() {
  bool is_down = false;
  const auto notify = [&](bool is_now_down, const std::string& notice) {
    if (is_down != is_now_down && options_.sensors.on_notice) options_.sensors.on_notice(notice);
    is_down = is_now_down;
  };
  std::unique_lock lock(mutex_);
  while (true) {
    if (is_down) changed_.wait_for(lock, std::chrono::seconds(1), [&] { return stops_; });
    changed_.wait(lock, [&] { return stops_ || !unsent_.empty(); });
    if (stops_) return;
    const VoxelMap& first = unsent_.front();
    lock.unlock();
    try {
      hasty_client_.push(first);
      notify(false, "the map server is back");
    } catch (const std::exception& error) {
      notify(true, std::string("the map server takes nothing for now: ") + error.what());
    }
    lock.lock();
    if (!is_down) unsent_.pop_front();
  }
}

std::optional<std::string> MapSync::finish(const std::filesystem::path& file) {
  stop();
  cut_increment();
  try {
    MapClient client(options_.server.value());
    for (const VoxelMap& increment : unsent_) client.push(increment);
    client.pull_file(file);
    return std::nullopt;
  } catch (const Error& error) {
    return std::string("the map is not in step with the server, and has only its own measurements: ") + error.what();
  }
}

}  // namespace vestige::pipeline
