// A job's input from any source: first a look at what there is, and then frames that are paired by time.
#pragma once

#include <set>

#include "host/feed/sources.h"
#include "host/feed/topic_watch.h"
#include "host/io/bag/mcap.h"
#include "host/sense/synchronizer.h"
#include "host/sense/transform_tree.h"

namespace vestige::feed {

/// Throws InputError.
void check_sensor_options(const SensorOptions& options);

/// For input that has no messages, and is `what`. Throws InputError.
void expect_no_sensor_options(const SensorOptions& options, std::string_view what);

/// Throws InputError if `options.record` is there already.
std::unique_ptr<io::McapWriter> open_recorder(const SensorOptions& options);

/// What it records is just what it hands out, after any drops, so a replay gives the same frames.
class Feed {
 public:
  /// `job` must outlive it. A topic that is named for the role "" gets the role that suits its kind.
  Feed(Source source, SensorOptions options, const Job& job);

  /// Calls `choose`, which picks its topics with the calls below, and throws InputError if they will not do. With a
  /// live source it is called again and again, until it has been content for a moment or the time is up.
  void prepare(const std::function<void()>& choose);

  [[nodiscard]] const SensorSource& source() const { return *source_; }
  [[nodiscard]] const SensorOptions& options() const { return options_; }
  [[nodiscard]] const std::vector<SensorTopic>& topics() const { return topics_; }
  [[nodiscard]] bool is_live() const { return source_->is_live() || options_.rate; }

  /// Whether it is live, or the recording of a live run.
  [[nodiscard]] bool was_live() const { return is_live() || has_topic(kLiveMark); }
  [[nodiscard]] bool has_topic(const std::string& name) const {
    return std::ranges::count(topics_, name, &SensorTopic::name) > 0;
  }

  /// With or without its first slash. Throws InputError.
  [[nodiscard]] const SensorTopic& topic_named(const std::string& typed) const;

  /// Its topics, for a message.
  [[nodiscard]] std::string listing() const;

  /// One of its first messages; null while there is none.
  const SensorMessage* sample(const std::string& topic);

  /// The same, but it throws InputError.
  const SensorMessage& need(const std::string& topic);

  /// Of an image topic's sample, without its pixels. Throws InputError.
  const SensorImage& shape_of(const std::string& topic);

  /// Before the start, as the first seconds have it.
  [[nodiscard]] const sense::TransformTree& frames() const { return frames_; }

  /// It has one link, from "child" to "fixed".
  [[nodiscard]] const sense::TransformTree& odometry() const { return odometry_; }

  /// Both throw InputError if the stamps of the first cannot be compared with those of `lead`.
  void expect_same_clock(const std::string& topic, const std::string& lead);
  void expect_link_on_clock(const std::string& child, const std::string& lead);

  /// Whether a recording has no pose of that frame until `lead` has ended.
  bool link_starts_after(const std::string& child, const std::string& lead);

  /// Each text counts once.
  void warn(const std::string& text);
  [[noreturn]] void fail(const std::string& problem) const;

  /// After a run that gave none. It says why.
  [[noreturn]] void fail_for_want_of_frames() const;

  /// All the stamps of a topic of a recording. Call it before the start.
  std::set<double> stamps_of(const std::string& topic);

  /// A recording can be started again, for a second pass. Only the first is recorded.
  void start(const std::string& lead, const std::vector<sense::Partner>& partners = {},
             const std::string& odometry = {});

  /// Nothing at the end.
  std::optional<sense::Frame> next(const sense::Synchronizer::IsReady& is_ready = {});

  /// The result of a frame is out.
  void note_done(const sense::Frame& frame);

  /// Records a bare header, for a decision that a replay must repeat.
  void record_mark(const std::string& topic, double time_s);

  /// Closes the recording, and adds its warnings.
  SensorReport finish(std::vector<std::string>& warnings);

 private:
  static constexpr const char* kLiveMark = "/vestige/live_run";
  [[nodiscard]] std::vector<std::string> transform_topics() const;
  void read_first_transforms();
  void give_bare_topic_a_role();
  void listen(double seconds);
  std::optional<SensorMessage> receive();
  void take_transforms(const SensorMessage& message);
  void take(SensorMessage message);
  void expect_offset(const std::string& what, const SensorMessage& own, const std::string& lead);
  [[nodiscard]] bool must_end() const;

  Source source_;
  SensorOptions options_;
  const Job& job_;
  std::vector<SensorTopic> topics_;
  std::map<std::string, std::optional<SensorMessage>> samples_;
  std::map<std::string, SensorImage> shapes_;
  std::map<std::string, SensorMessage> link_samples_;  // By child. Only their times are set.
  std::vector<std::string> warnings_;
  sense::TransformTree frames_, odometry_;
  sense::MessageQueues early_;  // What a live source gave before the start.

  std::optional<sense::Synchronizer> synchronizer_;
  std::string lead_, odometry_topic_;
  std::map<std::string, std::uint64_t> counts_, early_drops_;
  std::map<std::string, std::pair<std::size_t, std::string>> damaged_;  // How many, and why the first.
  std::unique_ptr<io::McapWriter> recorder_;
  TopicWatch watch_;
  Latencies latencies_;
  std::optional<double> first_s_;
  double latest_s_ = 0, started_s_ = 0;
  std::uint64_t frames_given_ = 0;
  bool has_ended_ = false;
};

}  // namespace vestige::feed
