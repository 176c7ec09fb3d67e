#include "host/pipeline/board_feed.h"

#include <fmt/format.h>

#include "host/base/text.h"
#include "host/feed/find_topics.h"

namespace vestige::pipeline {
namespace {

/// What tells it from the others, as "left" for /stereo/left/image_raw.
std::string camera_name_of(const std::string& topic, const std::vector<std::string>& all) {
  std::vector<std::string> own;
  for (const std::string_view part : split(topic, "/")) {
    const auto has_it = [&](const std::string& other) { return std::ranges::count(split(other, "/"), part) > 0; };
    if (!is_one_of(part, "image image_raw image_color image_mono compressed") &&
        (all.size() == 1 || !std::ranges::all_of(all, has_it)))
      own.emplace_back(part);
  }
  return own.empty() ? "camera" : fmt::format("{}", fmt::join(own, "_"));
}

/// A depth image goes with the camera whose frame and size it has.
std::vector<CalibratedCameraInput> find_cameras(feed::Feed& feed) {
  const std::vector<std::string> thermal = feed::camera_topics(feed, CameraKind::thermal);
  std::vector<std::string> topics = feed::camera_topics(feed, CameraKind::color);
  topics.insert(topics.end(), thermal.begin(), thermal.end());
  const std::vector<std::string> all = topics;
  std::erase_if(topics, [](const std::string& topic) { return topic.find("rect") != std::string::npos; });
  if (topics.empty()) topics = all;
  if (topics.empty()) feed::fail_for_want_of(feed, "images");
  std::vector<CalibratedCameraInput> cameras;
  for (const std::string& topic : topics) {
    CalibratedCameraInput& camera = cameras.emplace_back(CalibratedCameraInput{camera_name_of(topic, topics), {topic}});
    if (std::ranges::count(thermal, topic) > 0) camera.kind = CameraKind::thermal;
    for (const std::string& depth : feed::camera_topics(feed, CameraKind::depth)) {
      const bool is_its =
          !camera.kind && !feed.need(topic).frame.empty() && feed.need(depth).frame == feed.need(topic).frame &&
          feed.shape_of(depth).width == feed.shape_of(topic).width && feed.shape_of(topic).format != PixelFormat::rgb8;
      if (is_its) camera.depth_paths = {depth};
    }
  }
  return cameras;
}

std::string image_topic(feed::Feed& feed, const Path& typed) {
  const SensorTopic& topic = feed.topic_named(typed.string());
  if (topic.kind != SensorKind::image)
    feed.fail(fmt::format("{} is of the type {}, and holds no images that are read", topic.name, topic.type));
  return feed.need(topic.name).topic;
}

}  // namespace

std::vector<BoardViews> board_views_of(feed::Feed& feed, std::vector<CalibratedCameraInput>& cameras) {
  constexpr double kWithinS = 0.03;
  constexpr std::size_t kMostMoments = 120;
  const std::vector<CalibratedCameraInput> given = cameras;
  std::vector<sense::Partner> topics;  // Each camera's, and then its depth's if it has one.
  feed.prepare([&] {
    cameras = given.empty() ? find_cameras(feed) : given;
    topics.clear();
    for (const CalibratedCameraInput& camera : cameras) {
      std::vector<std::string> candidates = feed::topics_of_kind(feed, SensorKind::image);
      for (const std::string& depth :
           camera.paths.empty() ? feed::camera_topics(feed, CameraKind::depth) : std::vector<std::string>())
        std::erase(candidates, depth);
      const auto topic = camera.paths.empty() ? feed::find_named_camera(feed, camera.name, candidates)
                                              : image_topic(feed, camera.paths[0]);
      if (!topic) feed::fail_for_want_of(feed, "topic with the name of camera " + camera.name);
      topics.push_back({*topic, kWithinS});
      if (!camera.depth_paths.empty()) topics.push_back({image_topic(feed, camera.depth_paths[0]), kWithinS});
    }
    for (const sense::Partner& other : topics) feed.expect_same_clock(other.topic, topics[0].topic);
  });
  check_cameras(cameras);
  // The busiest leads, so that a camera which was off for a while costs the others no views.
  const auto busiest = std::ranges::max_element(topics, {}, [&](const sense::Partner& one) {
    return feed.was_live() ? 0 : feed.topic_named(one.topic).messages;
  });
  const std::ptrdiff_t lead = busiest - topics.begin();
  const std::string lead_topic = busiest->topic;
  topics.erase(busiest);
  feed.start(lead_topic, topics);
  std::vector<sense::Frame> moments;
  for (std::size_t number = 0, stride = 1; std::optional<sense::Frame> frame = feed.next(); ++number) {
    if (number % stride == 0) moments.push_back(std::move(*frame));
    if (moments.size() <= kMostMoments) continue;
    for (std::size_t i = 1; i <= kMostMoments / 2; ++i) moments[i] = std::move(moments[2 * i]);
    moments.resize(kMostMoments / 2 + 1);
    stride *= 2;
  }
  std::vector<BoardViews> all(cameras.size());
  for (std::size_t number = 0; number < moments.size(); ++number) {
    std::vector<std::optional<SensorMessage>>& messages = moments[number].partners;
    messages.insert(messages.begin() + lead, moments[number].lead);
    auto next = messages.begin();
    for (std::size_t i = 0; i < cameras.size(); ++i) {
      BoardView view{.number = number, .image_message = *next++};
      if (!cameras[i].depth_paths.empty()) view.depth_message = *next++;
      if (view.depth_message) view.depth = view.depth_message->name;
      if (!view.image_message) continue;
      view.image_file = view.name = view.image_message->name;
      all[i].views.push_back(std::move(view));
    }
  }
  return all;
}

}  // namespace vestige::pipeline
