#include "host/feed/point_topics.h"

#include <fmt/core.h>

#include "host/feed/find_topics.h"
#include "host/sense/frames.h"
#include "host/sense/sweeps.h"

namespace vestige::feed {
namespace {

/// ICP needs surfaces, so a 2D scan is drawn up and down into walls.
Sweep extruded(const Sweep& scan) {
  Sweep walls;
  for (int layer = -2; layer <= 2; ++layer) {
    for (const Vector3& point_m : scan.cloud.points_m)
      walls.cloud.points_m.emplace_back(point_m.x(), point_m.y(), 0.2 * layer);
    walls.offsets_s.insert(walls.offsets_s.end(), scan.offsets_s.begin(), scan.offsets_s.end());
  }
  return walls;
}

}  // namespace

Pose body_from_sensor_of(const Feed& feed, const std::string& frame, bool is_camera) {
  if (const std::string body = body_frame_of(feed, frame); body != frame)
    return feed.frames().find_latest(body, frame).value();
  return is_camera || frame.find("optical") != std::string::npos ? sense::body_from_optical() : Pose::Identity();
}

std::optional<PointTopic> find_points(Feed& feed, const RigSettings& settings, bool takes_scans) {
  const auto& named = feed.options().topics;
  const auto is_named = [&](const char* role) { return named.contains(role); };
  const bool is_free = !is_named("cloud") && !is_named("depth") && !is_named("scan");
  std::optional<PointTopic> found;
  if (is_named("cloud") || (is_free && settings.rig_file.empty())) {
    if (const auto topic = find_topic(feed, "cloud", SensorKind::sweep)) found = {*topic, SensorKind::sweep};
  }
  if (!found && (is_free || is_named("depth"))) {
    if (std::optional<RigTopics> rig = find_rig(feed, settings))
      found = {rig->depth, SensorKind::image, std::move(rig)};
  }
  if (!found && (is_named("scan") || takes_scans)) {
    if (const auto topic = find_topic(feed, "scan", SensorKind::range_scan)) found = {*topic, SensorKind::range_scan};
  }
  if (found) found->body_from_sensor = body_from_sensor_of(feed, feed.need(found->topic).frame, found->rig.has_value());
  return found;
}

Sweep PointTopic::sweep_of(const SensorMessage& message) const {
  constexpr int kColumns = 128;
  if (kind == SensorKind::sweep) return message.get<Sweep>();
  if (kind == SensorKind::range_scan) return sense::sweep_of(message.get<RangeScan>());
  const RigCamera& camera = rig.value().cameras[0];
  Sweep sweep =
      sense::sweep_of(rig.value().depths_m_of(message), camera.lens, std::max(camera.lens.width / kColumns, 1));
  if (camera.range.is_along_ray) {
    for (Vector3& point_m : sweep.cloud.points_m) point_m *= point_m.z() / point_m.norm();
  }
  return sweep;
}

SensorMotion::SensorMotion(const PointTopic& points, std::optional<GivenPoses> given,
                           const LidarOdometryOptions& options, const Context& context)
    : kind_(points.kind), body_from_sensor_(points.body_from_sensor), given_(std::move(given)) {
  if (!given_) odometry_.emplace(options, context);
}

bool SensorMotion::is_ready(const SensorMessage& message) const {
  return !given_ || given_->has_reached(message.time_s + (kind_ == SensorKind::image ? 0 : kLongestTurnS));
}

std::optional<Pose> SensorMotion::follow(double time_s, Sweep& sweep) {
  if (given_) return given_->deskew(time_s, sweep);
  const bool is_flat = kind_ == SensorKind::range_scan;
  Sweep walls = is_flat ? extruded(sweep) : Sweep();
  const OdometryFix fix = odometry_.value().update(time_s, is_flat ? walls : sweep);
  if (!fix.start_from_sensor) return std::nullopt;
  degenerate_sweeps += fix.is_degenerate && !is_flat ? 1 : 0;
  if (!is_flat) return body_from_sensor_ * *fix.start_from_sensor;
  for (std::size_t i = 0; i < sweep.cloud.points_m.size(); ++i)
    sweep.cloud.points_m[i].head<2>() = walls.cloud.points_m[i + 2 * sweep.cloud.points_m.size()].head<2>();
  sweep.offsets_s.clear();
  const Pose& pose = *fix.start_from_sensor;
  return body_from_sensor_ * Eigen::Translation3d(pose(0, 3), pose(1, 3), 0) *
         Eigen::AngleAxisd(std::atan2(pose(1, 0), pose(0, 0)), Vector3::UnitZ());
}

}  // namespace vestige::feed
