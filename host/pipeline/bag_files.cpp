// Looking at a source of messages, and passing them on to a file or to ROS 2.
#include <fmt/format.h>

#include <thread>

#include "host/base/json.h"
#include "host/base/require.h"
#include "host/feed/feed.h"
#include "host/feed/ros2.h"
#include "host/io/bag/ros_messages.h"

namespace vestige {
namespace {

BagInfo info_of(SensorSource& source) { return {source.format, source.files, source.topics(), source.warnings()}; }

/// Those of `wanted` that it has so far, or else all that can be read.
std::vector<std::string> topics_to_relay(SensorSource& source, const std::vector<std::string>& wanted) {
  std::vector<std::string> names;
  for (const SensorTopic& topic : source.topics()) {
    const bool is_wanted =
        std::ranges::count(wanted, topic.name) + std::ranges::count(wanted, topic.name.substr(1)) > 0;
    if (is_wanted && topic.kind == SensorKind::unknown)
      fail(source.name, fmt::format("{} is of the type {}, which is not read", topic.name, topic.type));
    if (is_wanted || (wanted.empty() && topic.kind != SensorKind::unknown)) names.push_back(topic.name);
  }
  return names;
}

/// A live source's topics are looked for again and again.
void for_each_message(SensorSource& source, const SensorOptions& options, const Job& job,
                      const std::function<std::vector<std::string>()>& topics,
                      const std::function<void(const SensorMessage&)>& use) {
  constexpr double kLookAgainS = 0.1;
  double first_s = source.is_live() ? feed::wall_time_s() : INFINITY;
  source.subscribe(topics());
  for (double looked_s = feed::wall_time_s(); !options.finish.stop_requested();) {
    if (job.context().is_cancelled()) throw Cancelled();
    const std::optional<SensorMessage> message = source.next();
    if (!message && source.has_ended()) return;
    const double now_s = source.is_live() ? feed::wall_time_s() : message.value().received_s;
    first_s = std::min(first_s, now_s);
    if (options.duration_s && now_s - first_s >= *options.duration_s) return;
    if (message) use(*message);
    if (!source.is_live() || now_s < looked_s + kLookAgainS) continue;
    looked_s = now_s;
    source.subscribe(topics());
  }
}

/// Subscribers need a moment to find a new publisher, and would miss the start.
void advertise(feed::DdsNode& node, SensorSource& source, const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    source.subscribe({name});
    if (const std::optional<SensorMessage> first = source.next()) {
      const std::string type = io::on_the_wire(*first).type;
      node.advertise(feed::dds_topic(name, type, io::kind_of_type(type) == SensorKind::calibration));
    }
  }
  std::this_thread::sleep_for(std::chrono::seconds(1));
}

}  // namespace

BagInfo describe_bag(const SensorInput& input, const RunOptions& run) {
  const Job job(run);
  feed::check_sensor_options(input.sensors);
  const feed::Source source = feed::open_source(input, job);
  if (!source->is_live()) return info_of(*source);
  SensorOptions options = input.sensors;
  options.duration_s = options.duration_s.value_or(2);
  const auto all_topics = [&] {
    std::vector<std::string> names;
    std::ranges::transform(source->topics(), std::back_inserter(names), &SensorTopic::name);
    return names;
  };
  for_each_message(*source, options, job, all_topics, [](const SensorMessage& /*message*/) {});
  return info_of(*source);
}

BagInfo relay_sensors(const SensorInput& input, const std::vector<std::string>& topics, const RunOptions& run) {
  const Job job(run);
  SensorOptions options = input.sensors;
  feed::check_sensor_options(options);
  require(options.publishes || !options.record.empty(), "give `record` or `publishes`");
  feed::Source source = feed::open_source(input, job);
  require(!options.publishes || source->format != "ROS 2", "ROS 2's topics are published already");
  require(!options.rate || !source->is_live(), "`rate` is for recordings; a live source has its own pace");
  const auto absent = [&] {
    std::vector<std::string> names = topics;
    for (const std::string& name : topics_to_relay(*source, topics))
      std::erase_if(names, [&](const std::string& one) { return one == name || "/" + one == name; });
    return names;
  };
  if (!source->is_live() && !absent().empty())
    fail(source->name, fmt::format("has no topic {}", fmt::join(absent(), ", ")));
  const std::shared_ptr<feed::DdsNode> node = options.publishes ? feed::ros2_node("") : nullptr;
  if (!source->is_live() && (node || options.rate)) {
    const std::vector<std::string> names = topics_to_relay(*source, topics);
    if (node) advertise(*node, *source, names);
    source = feed::paced(std::move(source), names, options.rate.value_or(1), options.queue_length);
  }
  const std::unique_ptr<io::McapWriter> recorder = feed::open_recorder(options);
  std::map<std::string, std::uint64_t> counts;
  for_each_message(
      *source, options, job, [&] { return topics_to_relay(*source, topics); },
      [&](const SensorMessage& given) {
        const SensorMessage message = io::on_the_wire(given);
        ++counts[message.topic];
        if (recorder) recorder->add(message.topic, message.type, message.received_s, *message.cdr);
        if (node)
          node->publish(
              feed::dds_topic(message.topic, message.type, io::kind_of_type(message.type) == SensorKind::calibration),
              *message.cdr);
      });
  if (recorder) recorder->close();
  BagInfo info = info_of(*source);
  for (const std::string& name : absent()) info.warnings.push_back(name + " never appeared");
  for (SensorTopic& topic : info.topics) {
    topic.messages = counts[topic.name];
    if (topic.kind == SensorKind::unknown && topics.empty())
      info.warnings.push_back(fmt::format("{} is left out: its type, {}, is not read", topic.name, topic.type));
    if (topic.dropped > 0)
      info.warnings.push_back(
          fmt::format("{} messages of {} were dropped, for want of time", topic.dropped, topic.name));
  }
  std::erase_if(info.topics, [](const SensorTopic& topic) { return topic.messages == 0; });
  return info;
}

std::string to_json(const BagInfo& info) {
  Json topics = Json::array(), files = Json::array();
  for (const SensorTopic& topic : info.topics) {
    topics.push_back({{"name", topic.name},
                      {"type", topic.type},
                      {"messages", topic.messages},
                      {"readable", topic.kind != SensorKind::unknown},
                      {"first_s", topic.messages > 0 ? Json(topic.first_s) : Json()},
                      {"last_s", topic.messages > 0 ? Json(topic.last_s) : Json()},
                      {"dropped", topic.dropped}});
  }
  for (const Path& file : info.files) files.push_back(file.string());
  return text_of({{"format", info.format}, {"files", files}, {"topics", topics}, {"warnings", info.warnings}});
}

}  // namespace vestige
