#include "host/flight/live_model.h"

#include "host/slam/trajectory_error.h"
#include "kernels/runtime/parallel.h"

namespace vestige::flight {

LiveModel::LiveModel(const StereoRig& rig, const SlamOptions& options, double distance_m, bool is_in_background,
                     const kernels::Backend& backend, std::uint64_t seed)
    : distance_m_(distance_m), slam_(rig, options, backend, seed) {
  if (is_in_background) worker_ = std::jthread([this](const std::stop_token& stop) { work(stop); });
}

void LiveModel::track_waiting_frame() {
  if (!waiting_) return;
  const SlamFix fix = slam_.track(waiting_s_ - times_s_.front(), std::exchange(waiting_, nullptr));
  const std::scoped_lock lock(queue_mutex_);
  fix_.emplace(waiting_s_, fix.map_from_camera);
}

/// One pair is described while the one before is tracked.
void LiveModel::track(const ComingShot& shot) {
  const StereoShot pair = shot.read();
  const std::scoped_lock lock(slam_mutex_);
  StereoFeatures features;
  kernels::parallel_each(2, [&](std::size_t task) {
    if (task == 0) track_waiting_frame();
    if (task == 1) features = slam_.describe(pair.left, pair.right);
  });
  believed_poses_.push_back(shot.site_from_left);
  waiting_ = std::move(features);
  waiting_s_ = shot.time_s;
  times_s_.push_back(shot.time_s);
  if (worker_.joinable()) track_waiting_frame();
}

void LiveModel::work(const std::stop_token& stop) {
  std::unique_lock lock(queue_mutex_);
  while (has_shot_.wait(lock, stop, [&] { return shot_.has_value(); })) {
    const ComingShot shot = std::exchange(shot_, std::nullopt).value();
    lock.unlock();
    try {
      track(shot);
    } catch (const std::exception& error) {
      const std::scoped_lock slam_lock(slam_mutex_);
      fault_ = error.what();
    }
    lock.lock();
  }
}

void LiveModel::add(ComingShot shot) {
  if (!worker_.joinable()) return track(shot);
  const std::scoped_lock lock(queue_mutex_);
  shot_ = std::move(shot);
  has_shot_.notify_one();
}

std::optional<std::pair<double, std::optional<Pose>>> LiveModel::take_fix() {
  const std::scoped_lock lock(queue_mutex_);
  return std::exchange(fix_, std::nullopt);
}

LiveModel::Placed LiveModel::placed(bool is_last) {
  const std::scoped_lock lock(slam_mutex_);
  track_waiting_frame();
  slam_.settle();
  if (is_last) slam_.refine();
  SlamMap model;
  const std::vector<SlamMap> maps = slam::by_size(slam_.maps());
  for (const SlamMap& map : maps) {
    std::vector<Pose> in_map;
    std::vector<Pose> in_site;
    for (const TimedPose& one : map.trajectory) {
      in_map.push_back(one.map_from_camera);
      in_site.push_back(believed_poses_[one.frame]);
    }
    const Pose site_from_map = slam::align_trajectories(in_map, in_site, distance_m_);
    for (const TimedPose& one : map.trajectory)
      model.trajectory.push_back({one.time_s, site_from_map * one.map_from_camera, one.frame});
    for (SlamPoint point : map.points) {
      point.position_m = site_from_map * point.position_m;
      point.to_cameras = site_from_map.linear() * point.to_cameras;
      model.points.push_back(point);
    }
    model.keyframes.insert(model.keyframes.end(), map.keyframes.begin(), map.keyframes.end());
    model.loops.insert(model.loops.end(), map.loops.begin(), map.loops.end());
  }
  std::ranges::sort(model.trajectory, {}, &TimedPose::frame);
  return {std::move(model), times_s_, maps.size(), maps.empty() && fault_.empty() ? slam_.trouble() : fault_};
}

}  // namespace vestige::flight
