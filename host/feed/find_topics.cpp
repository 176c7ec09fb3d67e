#include "host/feed/find_topics.h"

#include <fmt/format.h>

#include "host/base/text.h"
#include "host/io/bag/ros_messages.h"
#include "host/io/rig/camera_file.h"
#include "host/sense/pixels.h"

namespace vestige::feed {
namespace {

/// Without what image_transport adds.
std::string base_of(const std::string& topic) {
  const bool is_packed = topic.ends_with("/compressed") || topic.ends_with("/compressedDepth");
  return is_packed ? topic.substr(0, topic.rfind('/')) : topic;
}

CameraKind camera_kind_of(Feed& feed, const std::string& topic) {
  const std::string name = lower_case(topic);
  const auto has = [&](std::string_view words) {
    return std::ranges::any_of(split(words),
                               [&](std::string_view word) { return name.find(word) != std::string::npos; });
  };
  const PixelFormat format = feed.shape_of(topic).format;
  if (!sense::holds_measurements(format)) return CameraKind::color;
  if (has("therm lwir flir boson lepton radiometric temperature")) return CameraKind::thermal;
  if (has("left right cam0 cam1") && format == PixelFormat::grey16 && !has("depth")) return CameraKind::color;
  if (has("amplitude infra confidence intensity /ir/ signal reflec disparity")) return CameraKind::color;
  return has("depth tof range distance") || format == PixelFormat::float32 ? CameraKind::depth : CameraKind::color;
}

std::optional<std::string> calibration_topic(Feed& feed, const std::string& topic) {
  const std::string base = base_of(topic), frame = feed.need(topic).frame;
  std::vector<std::string> all;
  for (const SensorTopic& one : feed.topics()) {
    if (one.kind == SensorKind::calibration) all.push_back(one.name);
  }
  for (const std::string& name : {base + "/camera_info", base + "_info", base + "_camera_info",
                                  base.substr(0, base.rfind('/')) + "/camera_info"}) {
    if (std::ranges::count(all, name) > 0) return name;
  }
  std::erase_if(
      all, [&](const std::string& name) { return feed.sample(name) == nullptr || feed.sample(name)->frame != frame; });
  return all.size() == 1 ? std::optional(all[0]) : std::nullopt;
}

}  // namespace

void expect_roles(const SensorOptions& options, const std::string& roles) {
  for (const auto& [role, topic] : options.topics) {
    if (!is_one_of(role, roles) && !(role.empty() && is_one_of("cloud", roles)))
      throw InputError(
          fmt::format("`topics` takes the roles {} here, not {}", fmt::join(split(roles), ", "), in_quotes(role)));
  }
}

std::optional<std::string> named_topic(Feed& feed, const std::string& role, SensorKind kind) {
  if (!feed.options().topics.contains(role)) return std::nullopt;
  const SensorTopic* found = &feed.topic_named(feed.options().topics.at(role));
  const std::string& name = found->name;
  if (found->kind != kind)
    feed.fail(fmt::format("{} is of the type {}, {}; {} takes {}", name, found->type,
                          found->kind == SensorKind::unknown ? "which is not read" : "which does not suit", role,
                          io::type_for(kind)));
  feed.need(name);
  return name;
}

std::vector<std::string> topics_of_kind(Feed& feed, SensorKind kind) {
  std::vector<std::string> names;
  for (const SensorTopic& topic : feed.topics()) {
    if (topic.kind != kind || topic.name.starts_with("/vestige/")) continue;
    // By their names' order, the raw one comes first.
    const bool has_twin = std::ranges::count(names, base_of(topic.name), base_of) > 0;
    if (!has_twin && feed.sample(topic.name) != nullptr) names.push_back(topic.name);
  }
  return names;
}

std::vector<std::string> camera_topics(Feed& feed, CameraKind kind) {
  std::vector<std::string> names = topics_of_kind(feed, SensorKind::image);
  const bool is_alone = names.size() == 1;
  std::erase_if(names, [&](const std::string& name) {
    try {
      return camera_kind_of(feed, name) != kind;
    } catch (const InputError& error) {
      if (is_alone || feed.source().format.starts_with("folder")) throw;
      feed.warn(fmt::format("{}; its topic is passed over", error.what()));
      return true;
    }
  });
  return names;
}

std::optional<std::string> only_topic(Feed& feed, const std::string& role, const std::vector<std::string>& candidates) {
  if (candidates.size() > 1)
    feed.fail(fmt::format("several topics could be the {0}: {1}; name one with `topics` {0}={2}", role,
                          fmt::join(candidates, ", "), candidates[0]));
  return candidates.empty() ? std::nullopt : std::optional(candidates[0]);
}

std::optional<std::string> find_topic(Feed& feed, const std::string& role, SensorKind kind) {
  const std::optional<std::string> named = named_topic(feed, role, kind);
  return named ? named : only_topic(feed, role, topics_of_kind(feed, kind));
}

std::optional<std::string> find_camera(Feed& feed, const std::string& role, CameraKind kind) {
  const std::optional<std::string> named = named_topic(feed, role, SensorKind::image);
  return named ? named : only_topic(feed, role, camera_topics(feed, kind));
}

std::optional<std::string> find_named_camera(Feed& feed, const std::string& name,
                                             const std::vector<std::string>& candidates) {
  if (std::optional<std::string> named = named_topic(feed, name, SensorKind::image)) return named;
  std::vector<std::string> fitting;
  for (const char* separators : {"/", "/_-"}) {
    if (!fitting.empty()) break;
    std::ranges::copy_if(candidates, std::back_inserter(fitting), [&](const std::string& topic) {
      return std::ranges::count(split(lower_case(topic), separators), lower_case(name)) > 0;
    });
  }
  return only_topic(feed, name, fitting);
}

void fail_for_want_of(Feed& feed, const std::string& wanted) {
  feed.fail(fmt::format("has no {}; {}", wanted, feed.listing()));
}

std::optional<TopicCamera> calibrated_camera(Feed& feed, const std::string& topic) {
  const std::optional<std::string> info = calibration_topic(feed, topic);
  if (!info) return std::nullopt;
  const SensorMessage& message = feed.need(*info);
  TopicCamera camera{feed.need(topic).frame.empty() ? message.frame : feed.need(topic).frame,
                     message.get<CameraCalibration>()};
  const auto& projection = camera.calibration.projection;
  camera.lens = camera.calibration.lens;
  camera.is_rectified = lower_case(topic).find("rect") != std::string::npos && projection(0, 0) > 0;
  if (camera.is_rectified)
    camera.lens = {camera.lens.width, camera.lens.height, projection.diagonal().head<2>(), projection.col(2).head<2>()};
  if (!(camera.lens.focal_px.minCoeff() >= 1)) return std::nullopt;
  const SensorImage& shape = feed.shape_of(topic);
  camera.lens = io::lens_for(camera.lens, feed.need(topic).name, {shape.width, shape.height});
  return camera;
}

TopicCamera need_camera(Feed& feed, const std::string& topic, std::string_view remedy) {
  if (std::optional<TopicCamera> camera = calibrated_camera(feed, topic)) return *camera;
  const std::optional<std::string> info = calibration_topic(feed, topic);
  feed.fail(fmt::format("{} has no calibration: {}; give {}", topic,
                        info ? *info + " has no focal length" : "there is no CameraInfo beside it, or with its frame",
                        remedy));
}

}  // namespace vestige::feed
