#include "host/feed/given_poses.h"

#include <fmt/format.h>

#include "host/base/text.h"
#include "host/feed/find_topics.h"
#include "host/io/bag/message_types.h"
#include "host/sense/frames.h"
#include "host/sense/sweeps.h"

namespace vestige::feed {
namespace {

/// Without its robot's prefix.
std::string last_part(const std::string& frame) { return lower_case(frame.substr(frame.rfind('/') + 1)); }

bool is_body(const std::string& frame) { return is_one_of(last_part(frame), "base_link base_footprint base body"); }

std::optional<std::string> fixed_frame_of(const Feed& feed, const std::string& sensor, GivenPoses::Want want) {
  const std::vector<std::string> chain = feed.frames().ancestors(sensor);
  if (const std::string& named = feed.options().fixed_frame; !named.empty()) {
    std::string frame = named.substr(named.starts_with('/') ? 1 : 0);
    if (!feed.frames().find_latest(frame, sensor))
      feed.fail(fmt::format("tf does not join the frame {} to {}; that hangs from: {}", in_quotes(frame),
                            in_quotes(sensor), fmt::join(chain, ", ")));
    return frame;
  }
  const auto map =
      std::ranges::find_if(chain, [](const std::string& frame) { return is_one_of(last_part(frame), "map world"); });
  const auto odometry =
      std::ranges::find_if(chain, [](const std::string& frame) { return last_part(frame).starts_with("odom"); });
  for (const auto found : want == GivenPoses::Want::right ? std::array{map, odometry} : std::array{odometry, map}) {
    if (found != chain.end()) return *found;
  }
  const bool moves = std::ranges::any_of(
      chain, [&](const std::string& frame) { return feed.frames().last_moved_s(frame).has_value(); });
  const auto is_on_vehicle = [](const std::string& frame) {
    return is_body(frame) || last_part(frame).ends_with("link");
  };
  return moves && !is_on_vehicle(chain.back()) ? std::optional(chain.back()) : std::nullopt;
}

/// A goal is a pose too, so a bare one counts only if its name says whose it is. The truth is for judging.
std::vector<std::string> odometry_topics(Feed& feed) {
  std::vector<std::string> all, bare;
  for (const std::string& topic : topics_of_kind(feed, SensorKind::odometry)) {
    const std::string name = lower_case(topic);
    const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
    if (has("truth") || has("goal") || has("initial") || has("setpoint") || has("target")) continue;
    const bool is_odometry =
        io::short_type(std::ranges::find(feed.topics(), topic, &SensorTopic::name)->type) == "Odometry";
    if (is_odometry || has("pose") || has("odom")) (is_odometry ? all : bare).push_back(topic);
  }
  return all.empty() ? bare : all;
}

}  // namespace

bool is_fixed_frame(const std::string& frame) {
  return is_one_of(last_part(frame), "map world") || last_part(frame).starts_with("odom");
}

std::string body_frame_of(const Feed& feed, const std::string& frame) {
  const std::vector<std::string> chain = feed.frames().ancestors(frame);
  const auto body = std::ranges::find_if(chain, is_body);
  return body == chain.end() ? frame : *body;
}

std::optional<GivenPoses> GivenPoses::find(Feed& feed, const std::string& topic, Want want) {
  GivenPoses poses(feed, feed.need(topic).frame);
  std::optional<std::string> odometry = named_topic(feed, "odometry", SensorKind::odometry);
  if (const std::optional<std::string> fixed = odometry ? std::nullopt : fixed_frame_of(feed, poses.sensor_, want)) {
    const std::vector<std::string> chain = feed.frames().ancestors(poses.sensor_);
    for (auto child = chain.begin(); child != chain.end() && *child != *fixed; ++child) {
      feed.expect_link_on_clock(*child, topic);
      if (!feed.link_starts_after(*child, topic)) continue;
      feed.warn(fmt::format("tf has the frame {} only after the last message of {}, so its poses are not used", *child,
                            topic));
      return std::nullopt;
    }
    poses.carrier_ = *fixed;
    return poses;
  }
  if (!odometry) odometry = only_topic(feed, "odometry", odometry_topics(feed));
  if (!odometry) return std::nullopt;
  feed.expect_same_clock(poses.odometry_topic_ = *odometry, topic);
  const std::string child = feed.need(*odometry).get<Odometry>().child;
  poses.carrier_ = child.empty() ? body_frame_of(feed, poses.sensor_) : child;
  if (!child.empty() && poses.carrier_ == poses.sensor_) return poses;
  if (poses.carrier_ != poses.sensor_ && feed.frames().find_latest(poses.carrier_, poses.sensor_)) return poses;
  const bool is_camera = std::ranges::find(feed.topics(), topic, &SensorTopic::name)->kind == SensorKind::image;
  const bool is_turned = is_camera && is_body(child);
  feed.warn(fmt::format("tf does not say how {} is mounted on what {} follows, so it is taken to {}", topic, *odometry,
                        is_turned ? "look straight ahead from there" : "be that itself"));
  poses.carrier_ = poses.sensor_;
  if (is_turned) poses.sensor_turn_ = sense::body_from_optical();
  return poses;
}

GivenPoses::GivenPoses(const Path& trajectory, std::vector<std::string>& warnings)
    : trajectory_(std::make_shared<io::Trajectory>(io::read_trajectory(trajectory, warnings))),
      carrier_(trajectory.string()) {}

std::string GivenPoses::description() const {
  if (trajectory_) return carrier_;
  return odometry_topic_.empty() ? "tf's frame " + in_quotes(carrier_) : odometry_topic_;
}

bool GivenPoses::has_reached(double time_s) const {
  if (trajectory_) return true;
  return feed_->frames().has_reached(carrier_, sensor_, time_s) &&
         (odometry_topic_.empty() || feed_->odometry().has_reached("fixed", "child", time_s));
}

std::optional<Pose> GivenPoses::at(double time_s) const {
  if (trajectory_) return io::pose_at(*trajectory_, time_s);
  std::optional<Pose> carrier_from_sensor = feed_->frames().find(carrier_, sensor_, time_s);
  if (odometry_topic_.empty() || !carrier_from_sensor) return carrier_from_sensor;
  const std::optional<Pose> fixed_from_carrier = feed_->odometry().find("fixed", "child", time_s);
  return fixed_from_carrier ? std::optional(*fixed_from_carrier * *carrier_from_sensor * sensor_turn_) : std::nullopt;
}

/// Where the poses end just within a sweep, as at the ends of a recording, they go on as they were going.
std::optional<Pose> GivenPoses::deskew(double time_s, Sweep& sweep) const {
  std::optional<Pose> now = at(time_s);
  if (!now) return std::nullopt;
  const Pose now_from_fixed = now->inverse();
  sense::deskew(sweep, [&](double offset_s) -> Pose {
    if (const std::optional<Pose> then = at(time_s + offset_s)) return now_from_fixed * *then;
    const std::optional<Pose> mirrored = at(time_s - offset_s);
    return mirrored ? (now_from_fixed * *mirrored).inverse() : Pose::Identity();
  });
  return now;
}

}  // namespace vestige::feed
