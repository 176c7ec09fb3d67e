// V4L2 devices and GStreamer pipelines, each as a topic of images.
#include <fmt/core.h>

#include <thread>

#include "host/feed/sources.h"
#include "host/io/bag/ros_messages.h"
#include "host/link/video.h"

namespace vestige::feed {
namespace {

/// Its name, if it has one, and the rest.
std::pair<std::string, std::string> named_video(const std::string& text) {
  const std::size_t end = text.find_first_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-");
  if (end == 0 || end == std::string::npos || text[end] != '=') return {"", text};
  return {text.substr(0, end), text.substr(end + 1)};
}

link::ReadFrame open_camera(const std::string& text) {
  if (text.starts_with("gst:")) return link::open_video(text, {});
  const Address address(text);
  address.expect_settings("size");
  return link::open_video(address.place, address.size().value_or(std::array{0, 0}));
}

class VideoSensors final : public LiveSource {
 public:
  VideoSensors(const std::vector<Path>& addresses, int queue_length) {
    format = "video";
    name = addresses[0].string();
    std::vector<Camera> cameras;
    for (const Path& address : addresses) {
      auto [camera, rest] = named_video(address.string());
      if (camera.empty() && addresses.size() > 2)
        throw InputError("give each of more than two cameras as NAME=ADDRESS");
      if (camera.empty()) camera = addresses.size() == 1 ? "camera" : (cameras.empty() ? "left" : "right");
      topics_.push_back({"/" + camera + "/image_raw", io::type_for(SensorKind::image), SensorKind::image});
      cameras.push_back({topics_.back().name, camera, rest, open_camera(rest)});
    }
    // Never joined, since a stream that has stalled cannot be woken.
    for (Camera& camera : cameras) std::thread(receive, std::move(camera), queues, stops_, queue_length).detach();
  }

  ~VideoSensors() override {
    constexpr int kPatienceMs = 2000;
    *stops_ = true;
    for (int ms = 0; ms < kPatienceMs && stops_.use_count() > 1; ++ms)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }

  std::vector<SensorTopic> topics() override {
    for (SensorTopic& topic : topics_) queues->describe(topic);
    return topics_;
  }

  /// Its cameras all run from the start.
  void subscribe(const std::vector<std::string>& /*topics*/) override {}

  [[nodiscard]] bool has_ended() const override { return stops_.use_count() == 1 && queues->is_empty(); }

 private:
  struct Camera {
    std::string topic, frame, address;
    link::ReadFrame read;
  };

  /// A pipeline may end. A device that fails is opened again until it is back.
  static void receive(Camera&& given, const std::shared_ptr<sense::MessageQueues>& queues,
                      const std::shared_ptr<std::atomic<bool>>& stops, int queue_length) {
    Camera camera = std::move(given);
    while (!*stops) {
      try {
        if (!camera.read) camera.read = open_camera(camera.address);
        for (link::VideoFrame frame; !*stops && camera.read(&frame);) {
          const double now_s = wall_time_s();
          queues->push(io::on_the_wire({camera.topic, now_s - frame.age_s, now_s, camera.frame, "",
                                        [&] { return std::move(frame.image); }}),
                       queue_length);
        }
      } catch (const std::exception&) {
        // The job sees the topic fall silent, and says so.
      }
      if (camera.address.starts_with("gst:") || *stops) return;
      camera.read = nullptr;
      std::this_thread::sleep_for(std::chrono::milliseconds(500));
    }
  }

  std::vector<SensorTopic> topics_;
  std::shared_ptr<std::atomic<bool>> stops_ = std::make_shared<std::atomic<bool>>(false);
};

}  // namespace

bool is_video(const Path& address) {
  const std::string rest = named_video(address.string()).second;
  return rest.starts_with("gst:") || rest.starts_with("/dev/video") || rest.starts_with("/dev/v4l/");
}

Source video_source(const std::vector<Path>& addresses, int queue_length) {
  return std::make_unique<VideoSensors>(addresses, queue_length);
}

}  // namespace vestige::feed
