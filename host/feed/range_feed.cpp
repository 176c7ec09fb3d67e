#include "host/feed/range_feed.h"

#include <future>
#include <thread>

#include "host/feed/find_topics.h"
#include "host/feed/point_topics.h"
#include "host/feed/stereo_topics.h"
#include "host/flight/stereo_ranges.h"
#include "host/sense/frames.h"
#include "host/sense/pixels.h"

namespace vestige::feed {
namespace {

class RangeFeed final : public RangeSensor {
 public:
  explicit RangeFeed(const RangeFeedOptions& options) : options_(options) {
    std::future<void> found = found_.get_future();
    reader_ = std::jthread([this](const std::stop_token& stop) { read(stop); });
    found.get();
  }

  std::optional<RangeFrame> take(double now_s) override {
    const std::scoped_lock lock(mutex_);
    if (newest_) newest_->time_s = std::min(now_s, now_s + newest_->time_s - wall_time_s());
    return std::exchange(newest_, std::nullopt);
  }

  [[nodiscard]] std::string kind() const override {
    return stereo_ ? "stereo camera" : (points_.value().rig ? "depth camera" : "lidar");
  }
  [[nodiscard]] std::optional<StereoMount> stereo() const override {
    return options_.is_on_gimbal ? std::nullopt : mount_;
  }

 private:
  void choose(Feed& feed) {
    using enum RangeFeedOptions::Want;
    const auto& named = feed.options().topics;
    points_.reset();
    stereo_.reset();
    if (options_.want == any) points_ = find_points(feed, {.is_depth_alone = true}, false);
    if (options_.want == depth && !named.contains("cloud")) {
      if (std::optional<RigTopics> rig = find_rig(feed, {.is_depth_alone = true})) {
        const std::string topic = rig->depth;
        points_ = {topic, SensorKind::image, std::move(rig), body_from_sensor_of(feed, feed.need(topic).frame, true)};
      }
    }
    if (points_ && points_->kind == SensorKind::range_scan) feed.fail("a 2D scanner is given with `lasers`");
    if (!points_) stereo_ = find_stereo(feed, {});
    if (stereo_) mount_ = {stereo_->rig, body_from_sensor_of(feed, stereo_->frame, true)};
    if (stereo_ && options_.is_on_gimbal) mount_->body_from_left = Pose::Identity();
    if (!points_ && !stereo_)
      fail_for_want_of(feed, std::array{"a lidar's point clouds, depth images or stereo pairs",
                                        "depth images or stereo pairs", "stereo pairs"}
                                 .at(static_cast<int>(options_.want)));
  }

  [[nodiscard]] Ranges ranges_of(const SensorMessage& message) const {
    const PointTopic& points = points_.value();
    Ranges ranges{.carrier_from_sensor = points.body_from_sensor, .is_on_gimbal = options_.is_on_gimbal};
    if (options_.is_on_gimbal)
      ranges.carrier_from_sensor = points.rig ? Pose::Identity() : sense::body_from_optical().inverse();
    if (!points.rig) {
      ranges.sweep = message.get<Sweep>();
      return ranges;
    }
    ranges.lens = points.rig->cameras[0].lens;
    ranges.depths_m = points.rig->depths_m_of(message);
    // Infinity says that nothing is in range, which the rig's own reader has no use for.
    if (const auto image = message.get<SensorImage>(); image.format == PixelFormat::float32) {
      const std::vector<float> sent_m = sense::samples_of<float>(image);
      for (std::size_t i = 0; i < std::min(sent_m.size(), ranges.depths_m.size()); ++i)
        ranges.depths_m[i] = sent_m[i] == INFINITY ? INFINITY : ranges.depths_m[i];
    }
    return ranges;
  }

  /// Its time is by the wall's clock. A driver that keeps another has no latency that could be known.
  [[nodiscard]] RangeFrame frame_of(sense::Frame frame) const {
    constexpr double kSameClockS = 5;
    const SensorMessage& lead = frame.lead;
    const double time_s = std::abs(lead.received_s - lead.time_s) < kSameClockS ? lead.time_s : lead.received_s;
    if (stereo_)
      return ranger_.value().frame_of(time_s,
                                      [this, pair = std::move(frame)] { return stereo_.value().images_of(pair); });
    return {time_s, [this, message = std::move(frame.lead)] { return ranges_of(message); }};
  }

  void read(const std::stop_token& stop) {
    const Job job(RunOptions{.device = DeviceChoice::cpu});
    std::optional<Feed> feed;
    try {
      SensorOptions sensors{.wait_s = options_.wait_s, .queue_length = 2, .record = options_.record, .finish = stop};
      if (!options_.topic.empty())
        sensors.topics[options_.want == RangeFeedOptions::Want::stereo ? "left" : ""] = options_.topic;
      feed.emplace(ros2_source(Address(options_.address), sensors.queue_length), sensors, job);
      feed->prepare([&] { choose(*feed); });
      if (mount_ && stereo_) ranger_.emplace(*mount_, options_.is_on_gimbal);
      stereo_ ? feed->start(stereo_->left, stereo_->right) : feed->start(points_.value().topic);
      found_.set_value();
    } catch (...) {
      return found_.set_exception(std::current_exception());
    }
    try {
      while (std::optional<sense::Frame> frame = feed->next()) {
        RangeFrame made = frame_of(std::move(*frame));
        const std::scoped_lock lock(mutex_);
        newest_ = std::move(made);
      }
      std::vector<std::string> ignored;  // The flight has told of a sensor that fell silent.
      feed->finish(ignored);
    } catch (const std::exception& error) {
      // The flight holds, and says why.
      const std::scoped_lock lock(mutex_);
      newest_ = {wall_time_s(), [text = std::string(error.what())]() -> Ranges { throw InputError(text); }};
    }
  }

  RangeFeedOptions options_;
  std::optional<PointTopic> points_;  // These four are set before the constructor returns.
  std::optional<StereoTopics> stereo_;
  std::optional<StereoMount> mount_;
  std::optional<flight::StereoRanges> ranger_;
  std::promise<void> found_;
  std::mutex mutex_;
  std::optional<RangeFrame> newest_;
  std::jthread reader_;  // Last, so that it ends first.
};

}  // namespace

std::unique_ptr<RangeSensor> open_range_feed(const RangeFeedOptions& options) {
  return std::make_unique<RangeFeed>(options);
}

}  // namespace vestige::feed
