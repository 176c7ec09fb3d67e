#include "host/feed/feed.h"

#include <fmt/format.h>

#include <span>
#include <utility>

#include "host/base/outputs.h"
#include "host/base/require.h"
#include "host/base/text.h"
#include "host/io/bag/ros_messages.h"

namespace vestige::feed {
namespace {

/// Unlike the wall's, it is never set.
double steady_s() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }

}  // namespace

void check_sensor_options(const SensorOptions& options) {
  if (options.duration_s) require_within(*options.duration_s, 0.001, 1e9, "`duration_s`");
  if (options.rate) require_within(*options.rate, 0.001, 1000, "`rate`");
  require_within(options.wait_s, 0, 1e9, "`wait_s`");
  require_within(options.queue_length, 1, 1000, "`queue_length`");
  if (options.record.empty()) return;
  expect_extension(options.record, {".mcap"}, "a recording");
  if (is_there(options.record))
    fail(options.record, "is there already, and a recording is never replaced; give another name");
}

void expect_no_sensor_options(const SensorOptions& options, std::string_view what) {
  if (!options.topics.empty() || !options.fixed_frame.empty() || options.duration_s || options.rate ||
      !options.record.empty() || options.publishes)
    throw InputError(
        fmt::format("`topics`, `fixed_frame`, `duration_s`, `rate`, `record` and `publishes` are for bags and live "
                    "sensors, not for {}",
                    what));
}

std::unique_ptr<io::McapWriter> open_recorder(const SensorOptions& options) {
  if (options.record.empty()) return nullptr;
  check_sensor_options(options);
  std::error_code ignored;
  std::filesystem::create_directories(options.record.parent_path(), ignored);
  return std::make_unique<io::McapWriter>(options.record);
}

Feed::Feed(Source source, SensorOptions options, const Job& job)
    : source_(std::move(source)), options_(std::move(options)), job_(job), topics_(source_->topics()) {
  check_sensor_options(options_);
  require(!options_.rate || !source_->is_live(), "`rate` is for recordings; a live source has its own pace");
  if (!source_->is_live()) read_first_transforms();
}

void Feed::fail(const std::string& problem) const {
  std::string text = problem;
  for (const std::string& warning : source_->warnings()) text.append(" (").append(warning).append(")");
  vestige::fail(source_->name, text);
}

void Feed::fail_for_want_of_frames() const {
  const std::vector<std::string> causes = synchronizer_.value().warnings();
  fail(causes.empty() ? lead_ + " is silent, and gave no frame"
                      : fmt::format("it gave no frame: {}", fmt::join(causes, "; ")));
}

void Feed::warn(const std::string& text) {
  if (std::ranges::count(warnings_, text) == 0) warnings_.push_back(text);
}

/// Those of other robots, in namespaces of their own, count only where there are no others.
std::vector<std::string> Feed::transform_topics() const {
  std::vector<std::string> all, global;
  for (const SensorTopic& topic : topics_) {
    if (topic.kind == SensorKind::transforms) all.push_back(topic.name);
    if (topic.kind == SensorKind::transforms && topic.name.rfind('/') == 0) global.push_back(topic.name);
  }
  return global.empty() ? all : global;
}

void Feed::read_first_transforms() {
  constexpr double kFirstS = 10;
  for (const std::string& topic : transform_topics()) {
    source_->subscribe({topic});
    std::optional<double> first_s;
    while (const std::optional<SensorMessage> message = receive()) {
      if (!first_s) first_s = message->received_s;
      if (message->received_s > *first_s + kFirstS && !io::is_latched(topic)) break;
      take_transforms(*message);
    }
  }
}

/// One bad message must not end a live run, so those are decoded here.
std::optional<SensorMessage> Feed::receive() {
  std::optional<SensorMessage> message = source_->next();
  if (message && !message->cdr && !options_.record.empty()) message = io::on_the_wire(*message);
  if (!message || !source_->is_live()) return message;
  try {
    message->read = [data = std::make_shared<const SensorData>(message->read())] { return *data; };
    return message;
  } catch (const InputError& error) {
    auto& [count, cause] = damaged_[message->topic];
    if (count++ == 0) cause = error.what();
    return std::nullopt;
  }
}

void Feed::take_transforms(const SensorMessage& message) {
  constexpr std::size_t kMostLinks = 2000;
  for (const FrameTransform& transform : message.get<std::vector<FrameTransform>>()) {
    frames_.add(transform, io::is_latched(message.topic));
    if (link_samples_.size() < kMostLinks)
      link_samples_.try_emplace(transform.child, SensorMessage{message.topic, transform.time_s, message.received_s});
  }
}

void Feed::listen(double seconds) {
  topics_ = source_->topics();
  std::vector<std::string> wanted = transform_topics();
  for (const auto& [topic, sample] : samples_) wanted.push_back(topic);
  source_->subscribe(wanted);
  for (const double end_s = steady_s() + seconds; steady_s() < end_s && !source_->has_ended();) {
    const std::optional<SensorMessage> message = receive();
    if (!message) continue;
    const SensorKind kind = io::kind_of_type(message->type);
    if (kind == SensorKind::transforms) take_transforms(*message);
    if (kind != SensorKind::transforms && !samples_[message->topic]) samples_[message->topic] = message;
    early_.push(*message, sense::queue_length_for(kind, options_.queue_length));
  }
}

void Feed::give_bare_topic_a_role() {
  if (!options_.topics.contains("")) return;
  const std::string& typed = options_.topics.at("");
  const SensorKind kind = topic_named(typed).kind;
  options_.topics.try_emplace(kind == SensorKind::image ? "depth" : (kind == SensorKind::range_scan ? "scan" : "cloud"),
                              typed);
  options_.topics.erase("");
}

const SensorTopic& Feed::topic_named(const std::string& typed) const {
  const std::string name = typed.starts_with('/') ? typed : "/" + typed;
  const auto found = std::ranges::find(topics_, name, &SensorTopic::name);
  if (found == topics_.end()) fail(fmt::format("has no topic {}; {}", printable(name), listing()));
  return *found;
}

std::string Feed::listing() const {
  constexpr std::size_t kMostNamed = 25;
  std::vector<std::string> names;
  for (const SensorTopic& topic : std::span(topics_).first(std::min(topics_.size(), kMostNamed))) {
    const bool is_silent =
        source_->is_live() ? samples_.contains(topic.name) && !samples_.at(topic.name) : topic.messages == 0;
    names.push_back(
        fmt::format("{} ({}{})", topic.name, topic.type,
                    topic.kind == SensorKind::unknown ? ", a type that is not read" : (is_silent ? ", silent" : "")));
  }
  if (!names.empty())
    return fmt::format("it has {}{}", fmt::join(names, ", "), topics_.size() > kMostNamed ? " and more" : "");
  return source_->is_live() ? "no topic was found at all, so check ROS_DOMAIN_ID and the network"
                            : "it has no topic at all";
}

void Feed::prepare(const std::function<void()>& choose) {
  constexpr double kLookS = 0.03, kSettleS = 0.4;
  if (!source_->is_live()) {
    give_bare_topic_a_role();
    return choose();
  }
  const double deadline_s = steady_s() + options_.wait_s;
  for (double changed_s = steady_s();;) {
    job_.progress(0, 1);
    const std::size_t known = topics_.size() + samples_.size();
    listen(kLookS);
    warnings_.clear();
    const bool is_last_try = steady_s() > deadline_s || options_.finish.stop_requested() || source_->has_ended();
    try {
      give_bare_topic_a_role();
      choose();
      if (topics_.size() + samples_.size() != known) changed_s = steady_s();
      if (is_last_try || steady_s() > changed_s + kSettleS) return;
    } catch (const InputError&) {
      if (is_last_try) throw;
    }
  }
}

const SensorMessage* Feed::sample(const std::string& topic) {
  const auto [entry, is_new] = samples_.try_emplace(topic);
  if (is_new && !source_->is_live()) {
    source_->subscribe({topic});
    entry->second = receive();
  }
  return entry->second ? &*entry->second : nullptr;
}

const SensorMessage& Feed::need(const std::string& topic) {
  if (const SensorMessage* message = sample(topic)) return *message;
  if (damaged_.contains(topic)) fail(damaged_.at(topic).second);
  fail(source_->is_live()
           ? fmt::format("{} is silent: no message came within {:g} s, which `wait_s` sets", topic, options_.wait_s)
           : topic + " is silent: it has no message");
}

const SensorImage& Feed::shape_of(const std::string& topic) {
  if (!shapes_.contains(topic)) {
    const auto image = need(topic).get<SensorImage>();
    shapes_[topic] = {image.width, image.height, image.format};
  }
  return shapes_.at(topic);
}

/// A topic may start later than another, but then it is received later too.
void Feed::expect_offset(const std::string& what, const SensorMessage& own, const std::string& lead) {
  constexpr double kFarthestS = 15;  // Heavy processing delays a message by seconds. GPS time is 18 s ahead.
  const SensorMessage& other = need(lead);
  const double apart_s = own.time_s - other.time_s, offset_s = apart_s - (own.received_s - other.received_s);
  if (std::abs(apart_s) > kFarthestS && std::abs(offset_s) > kFarthestS)
    fail(fmt::format("{} is on another clock than {}: its stamps are {:.0f} s {}; give their drivers one clock", what,
                     lead, std::abs(offset_s), offset_s > 0 ? "ahead" : "behind"));
}

void Feed::expect_same_clock(const std::string& topic, const std::string& lead) {
  expect_offset(topic, need(topic), lead);
}

void Feed::expect_link_on_clock(const std::string& child, const std::string& lead) {
  if (frames_.last_moved_s(child) && link_samples_.contains(child))
    expect_offset(fmt::format("the frame {} of {}", child, link_samples_.at(child).topic), link_samples_.at(child),
                  lead);
}

bool Feed::link_starts_after(const std::string& child, const std::string& lead) {
  constexpr double kSameMomentS = 0.02;
  if (source_->is_live() || !frames_.last_moved_s(child) || !link_samples_.contains(child)) return false;
  const SensorTopic& topic = topic_named(lead);
  return link_samples_.at(child).time_s > need(lead).time_s + (topic.last_s - topic.first_s) + kSameMomentS;
}

std::set<double> Feed::stamps_of(const std::string& topic) {
  std::set<double> stamps_s;
  source_->subscribe({topic});
  while (const std::optional<SensorMessage> message = source_->next()) stamps_s.insert(message->time_s);
  return stamps_s;
}

void Feed::start(const std::string& lead, const std::vector<sense::Partner>& partners, const std::string& odometry) {
  std::vector<std::string> watched = {lead};
  for (const sense::Partner& partner : partners) watched.push_back(partner.topic);
  if (!odometry.empty()) watched.push_back(odometry);
  std::vector<std::string> wanted = transform_topics();
  wanted.insert(wanted.end(), watched.begin(), watched.end());
  if (recorder_) std::exchange(recorder_, nullptr)->close();
  if (!synchronizer_) recorder_ = open_recorder(options_);
  synchronizer_.emplace(lead_ = lead, partners);
  odometry_topic_ = odometry;
  odometry_ = {};
  frames_.forget_motion();
  counts_.clear();
  for (const std::string& topic : wanted) counts_[topic] = 0;
  first_s_.reset();
  frames_given_ = 0;
  has_ended_ = false;
  for (const auto& [topic, sample] : samples_) {
    if (recorder_ && sample && io::kind_of_type(sample->type) == SensorKind::calibration)
      recorder_->add(topic, sample->type,
                     options_.rate ? wall_time_s() : std::min(sample->received_s, need(lead).received_s), *sample->cdr);
  }
  if (options_.rate) source_ = paced(std::move(source_), wanted, *options_.rate, options_.queue_length);
  source_->subscribe(wanted);
  if (source_->is_live()) record_mark(kLiveMark, 0);
  started_s_ = steady_s();
  watch_ = TopicWatch(watched, wall_time_s(), options_.on_notice);
  for (const SensorTopic& topic : source_->topics()) early_drops_[topic.name] = topic.dropped;
}

void Feed::take(SensorMessage message) {
  const auto count = counts_.find(message.topic);
  if (count == counts_.end()) return;
  if (!first_s_ && message.topic == lead_) first_s_ = message.time_s;
  if (!source_->is_live() && options_.duration_s && message.topic == lead_ &&
      message.time_s - *first_s_ >= *options_.duration_s) {
    has_ended_ = true;
    return;
  }
  ++count->second;
  latest_s_ = message.received_s;
  if (recorder_) recorder_->add(message.topic, message.type, message.received_s, *message.cdr);
  watch_.note_message(message);
  const auto topic = std::ranges::find(topics_, message.topic, &SensorTopic::name);
  if (topic->kind == SensorKind::transforms) return take_transforms(message);
  if (message.topic == odometry_topic_)
    return odometry_.add({message.time_s, "fixed", "child", message.get<Odometry>().frame_from_child}, false);
  if (message.topic == lead_)
    job_.progress(source_->is_live() ? 0 : static_cast<double>(count->second),
                  static_cast<double>(std::max(topic->messages, count->second)));
  message.cdr.reset();
  synchronizer_->add(message);
}

bool Feed::must_end() const {
  return options_.finish.stop_requested() || job_.context().is_cancelled() ||
         (source_->is_live() && options_.duration_s && steady_s() - started_s_ > *options_.duration_s);
}

std::optional<sense::Frame> Feed::next(const sense::Synchronizer::IsReady& is_ready) {
  while (true) {
    if (has_ended_) synchronizer_->end();
    std::optional<sense::Frame> frame = synchronizer_->take(is_ready);
    frames_given_ += frame ? 1 : 0;
    if (frame || has_ended_) return frame;
    std::optional<SensorMessage> message = early_.is_empty() ? receive() : early_.pop(0);
    has_ended_ = must_end() || (!message && source_->has_ended());
    if (job_.context().is_cancelled()) throw Cancelled();
    // Where work is behind, a topic's newest message may still be waiting.
    if (source_->is_live() && (!message || message->received_s > latest_s_))
      watch_.look(message ? message->received_s : wall_time_s());
    if (message) take(std::move(*message));
  }
}

void Feed::note_done(const sense::Frame& frame) {
  double first_s = frame.lead.received_s;
  for (const std::optional<SensorMessage>& partner : frame.partners) {
    if (partner && std::abs(partner->time_s - frame.lead.time_s) <= sense::kTogetherS)
      first_s = std::min(first_s, partner->received_s);
  }
  // What came before the start has waited for the set-up, and not for the work.
  const double latency_s = wall_time_s() - first_s;
  if (source_->is_live() && latency_s < steady_s() - started_s_) latencies_.add(latency_s);
}

void Feed::record_mark(const std::string& topic, double time_s) {
  if (recorder_)
    recorder_->add(topic, io::full_type("Header"), latest_s_, io::WireWriter().header(time_s, "").finish());
}

SensorReport Feed::finish(std::vector<std::string>& warnings) {
  if (recorder_) std::exchange(recorder_, nullptr)->close();
  SensorReport report{.frames = frames_given_, .was_live = source_->is_live()};
  latencies_.describe(report);
  for (const SensorTopic& topic : source_->topics()) {
    if (!counts_.contains(topic.name)) continue;
    const std::uint64_t dropped = topic.dropped - early_drops_[topic.name];
    report.topics.push_back({topic.name, counts_.at(topic.name), dropped});
    if (dropped > 0)
      warn(fmt::format("{} of {} messages of {} were dropped, since the work could not keep up", dropped,
                       dropped + counts_.at(topic.name), topic.name));
  }
  for (const auto& [topic, fault] : damaged_)
    warn(fmt::format("{} messages of {} cannot be read, and are left out; the first: {}", fault.first, topic,
                     fault.second));
  for (const std::vector<std::string>& some :
       {source_->warnings(), watch_.warnings(), synchronizer_ ? synchronizer_->warnings() : std::vector<std::string>(),
        warnings_})
    warnings.insert(warnings.end(), some.begin(), some.end());
  return report;
}

}  // namespace vestige::feed
