#include "host/feed/stereo_topics.h"

#include <fmt/format.h>

#include "host/feed/find_topics.h"
#include "host/feed/given_poses.h"
#include "host/geometry/se3.h"
#include "host/io/rig/stereo_calibration.h"
#include "host/sense/pixels.h"

namespace vestige::feed {
namespace {

using Sides = std::array<std::string, 2>;

GreyImage columns_of(const GreyImage& whole, int first, int width) {
  GreyImage part{width, whole.height, std::vector<std::uint8_t>(static_cast<std::size_t>(width) * whole.height)};
  for (std::size_t y = 0; y < static_cast<std::size_t>(whole.height); ++y)
    std::copy_n(&whole.levels[y * whole.width + first], width, &part.levels[y * width]);
  return part;
}

GreyImage grey_of_size(const SensorMessage& message, int width, int height) {
  auto image = message.get<SensorImage>();
  if (image.width != width || image.height != height)
    fail(message.name, fmt::format("has the wrong size: {} x {} pixels, where the calibration is for {} x {}",
                                   image.width, image.height, width, height));
  return sense::grey_of(std::move(image));
}

/// A stereo calibration gives the baseline in the right camera's projection, between the two rectified frames.
std::optional<Pose> right_from_left_of(Feed& feed, const TopicCamera& left, const TopicCamera& right) {
  const auto shift_m = [](const CameraCalibration& camera) -> Vector3 {
    const auto& p = camera.projection;
    return p(0, 0) > 0 && p(1, 1) > 0 ? Vector3(p(0, 3) / p(0, 0), p(1, 3) / p(1, 1), 0) : Vector3::Zero();
  };
  const auto rectified_from = [](const TopicCamera& camera) {
    return camera.is_rectified ? Pose::Identity()
                               : Pose(geometry::closest_rotation(camera.calibration.rectified_from_camera));
  };
  const Vector3 baseline_m = shift_m(right.calibration) - shift_m(left.calibration);
  std::optional<Pose> by_frames =
      left.frame == right.frame ? std::nullopt : feed.frames().find_latest(right.frame, left.frame);
  if (baseline_m.isZero()) return by_frames;
  if (by_frames && std::abs(by_frames->translation().norm() / baseline_m.norm() - 1) > 0.02)
    feed.warn(fmt::format(
        "CameraInfo has a baseline of {:.4f} m, and tf one of {:.4f} m; all distances depend on which is right",
        baseline_m.norm(), by_frames->translation().norm()));
  const bool lacks_rotations = !right.is_rectified && left.calibration.rectified_from_camera.isIdentity() &&
                               right.calibration.rectified_from_camera.isIdentity();
  if (by_frames && lacks_rotations) return by_frames;
  return rectified_from(right).inverse() * Eigen::Translation3d(baseline_m) * rectified_from(left);
}

StereoRig rig_of(Feed& feed, const Sides& topics) {
  const TopicCamera left = need_camera(feed, topics[0], "a `rig`"), right = need_camera(feed, topics[1], "a `rig`");
  const std::optional<Pose> right_from_left = right_from_left_of(feed, left, right);
  if (!right_from_left)
    feed.fail(
        fmt::format("nothing says how far {} lies from {}: its CameraInfo has no baseline, and tf does not join their "
                    "frames, '{}' and '{}'; give a `rig`",
                    topics[1], topics[0], right.frame, left.frame));
  const auto is_fisheye = [](const TopicCamera& camera) {
    return camera.calibration.is_fisheye && !camera.is_rectified;
  };
  if (is_fisheye(left) != is_fisheye(right)) feed.fail(topics[1] + " has another distortion model than " + topics[0]);
  return {left.lens, right.lens, *right_from_left, is_fisheye(left)};
}

std::optional<Sides> choose_sides(Feed& feed, bool has_rig) {
  const std::optional<std::string> left = named_topic(feed, "left", SensorKind::image),
                                   right = named_topic(feed, "right", SensorKind::image);
  if (left && left == right) feed.fail(*left + " is given as both the left and the right camera");
  if (left && right) return Sides{*left, *right};
  const std::vector<std::string> cameras = camera_topics(feed, CameraKind::color);
  std::vector<Sides> pairs = stereo_pairs_among(cameras);
  std::erase_if(pairs, [&](const Sides& pair) { return (left && pair[0] != *left) || (right && pair[1] != *right); });
  if (pairs.size() == 1) return pairs[0];
  if (pairs.empty() && has_rig && !right && (left || cameras.size() == 1)) return Sides{left.value_or(cameras[0])};
  if (pairs.empty() && cameras.size() < 2) return std::nullopt;
  if (pairs.empty() && cameras.size() == 2 && !has_rig && !left && !right) {
    const bool is_first_left = rig_of(feed, {cameras[0], cameras[1]}).right_from_left.translation().x() < 0;
    return is_first_left ? Sides{cameras[0], cameras[1]} : Sides{cameras[1], cameras[0]};
  }
  feed.fail(
      fmt::format("it is not clear which of {} are the stereo pair; name them with `topics` left=TOPIC and right=TOPIC",
                  fmt::join(cameras, ", ")));
}

}  // namespace

std::vector<Sides> stereo_pairs_among(const std::vector<std::string>& topics) {
  constexpr std::pair<std::string_view, std::string_view> kNames[] = {{"left", "right"},      {"Left", "Right"},
                                                                      {"cam0", "cam1"},       {"camera0", "camera1"},
                                                                      {"cam_0", "cam_1"},     {"camera_0", "camera_1"},
                                                                      {"infra1", "infra2"},   {"fisheye1", "fisheye2"},
                                                                      {"image_0", "image_1"}, {"_l/", "_r/"}};
  std::vector<Sides> pairs;
  for (const std::string& topic : topics) {
    for (const auto& [left, right] : kNames) {
      std::string other = topic;
      for (std::size_t at = 0; (at = other.find(left, at)) != std::string::npos; at += right.size())
        other.replace(at, left.size(), right);
      if (other != topic && std::ranges::count(topics, other) > 0) pairs.push_back({topic, other});
    }
  }
  return pairs;
}

std::optional<StereoTopics> find_stereo(Feed& feed, const Path& rig_file) {
  constexpr double kVideoTogetherS = 0.015;  // Its stamps may be those of arrival.
  const std::optional<Sides> sides = choose_sides(feed, !rig_file.empty());
  if (!sides) return std::nullopt;
  const auto& [left, right] = *sides;
  StereoTopics stereo{.left = left, .frame = feed.need(left).frame};
  if (rig_file.empty()) {
    stereo.rig = rig_of(feed, *sides);
  } else {
    io::StereoRecording calibrated;
    io::read_rig_calibration(rig_file, {"left", "right"}, calibrated);
    stereo.rig = calibrated.rig;
  }
  if (right.empty() && feed.shape_of(left).width != stereo.rig.left.width + stereo.rig.right.width) return std::nullopt;
  if (!right.empty()) {
    feed.expect_same_clock(right, left);
    stereo.right = {{right, feed.source().format == "video" ? kVideoTogetherS : sense::kTogetherS, true}};
  }
  if (const std::string body = body_frame_of(feed, stereo.frame); body != stereo.frame)
    stereo.body_from_left = feed.frames().find_latest(body, stereo.frame);
  return stereo;
}

std::array<GreyImage, 2> StereoTopics::images_of(const sense::Frame& pair) const {
  if (!right.empty())
    return {grey_of_size(pair.lead, rig.left.width, rig.left.height),
            grey_of_size(pair.partners[0].value(), rig.right.width, rig.right.height)};
  const GreyImage both = grey_of_size(pair.lead, rig.left.width + rig.right.width, rig.left.height);
  return {columns_of(both, 0, rig.left.width), columns_of(both, rig.left.width, rig.right.width)};
}

}  // namespace vestige::feed
