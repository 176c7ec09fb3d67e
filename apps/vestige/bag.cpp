#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "apps/vestige/signals.h"
#include "vestige/sensors.h"

namespace vestige::app {
namespace {

Argument source_argument() {
  return {"SOURCE", "PATH", "A bag's files or folder; a folder of images or scans; ros2://; sim://; or video devices",
          Need::several};
}

std::vector<Argument> relay_arguments(const std::vector<Argument>& own) {
  return joined(
      joined({source_argument()}, own),
      {{"--topic", "NAME", "Only this one; again for more (default: all whose types are known)", Need::repeated},
       {"--duration-s", "S", "Only so much (default: all, or until Ctrl-C)", Need::optional},
       {"--rig", "FILE", "The folder holds this rig's images", Need::optional}});
}

SensorInput input_of(const Values& values) {
  return {{values.all("SOURCE").begin(), values.all("SOURCE").end()},
          values.text("--rig"),
          {.duration_s = values.number("--duration-s")}};
}

ExitCode print_bag(const BagInfo& info, const CommonFlags& flags, const std::vector<std::string>& shortfalls = {}) {
  std::size_t name_width = 0, type_width = 0;
  for (const SensorTopic& topic : info.topics) {
    name_width = std::max(name_width, topic.name.size());
    type_width = std::max(type_width, topic.type.size());
  }
  std::string summary =
      fmt::format("{}, with {} topic{}", info.format, info.topics.size(), info.topics.size() == 1 ? "" : "s");
  for (const SensorTopic& topic : info.topics) {
    summary +=
        fmt::format("\n{:{}}  {:{}} {:8} messages", topic.name, name_width, topic.type, type_width, topic.messages);
    if (topic.messages > 1) summary += fmt::format(" in {:.1f} s", topic.last_s - topic.first_s);
    if (topic.kind == SensorKind::unknown) summary += "; its type is not read";
  }
  return print_result(info.warnings, to_json(info), summary, flags, shortfalls);
}

ExitCode run_relay(SensorInput input, const Values& values, const CommonFlags& flags) {
  constexpr int kQueueLength = 30;  // Nothing waits for these, so a delay is better than a loss.
  input.sensors.queue_length = kQueueLength;
  input.sensors.finish = finish_when_interrupted();
  const BagInfo info = relay_sensors(input, values.all("--topic"), run_options(flags));
  return print_bag(
      info, flags,
      info.topics.empty() ? std::vector<std::string>{"there was no message to pass on"} : std::vector<std::string>());
}

}  // namespace

Command bag_command() {
  return {"bag", "Look into, record and play ROS bags and live sensors", "vestige bag info flight.mcap"};
}

Command bag_info_command() {
  return {"bag info",
          "List the topics of a bag, or of any other source",
          "vestige bag info flight.mcap",
          {source_argument(),
           {"--duration-s", "S", "How long to listen to live sensors (default: 2)", Need::optional},
           {"--rig", "FILE", "The folder holds this rig's images", Need::optional}},
          [](const Values& values, const CommonFlags& flags) {
            return print_bag(describe_bag(input_of(values), run_options(flags)), flags);
          }};
}

Command bag_record_command() {
  return {"bag record", "Write the messages of any source to an MCAP file", "vestige bag record ros2:// -o flight.mcap",
          relay_arguments({{"-o,--output", "FILE", "A new .mcap file"}}),
          [](const Values& values, const CommonFlags& flags) {
            SensorInput input = input_of(values);
            input.sensors.record = values.text("--output");
            return run_relay(input, values, flags);
          }};
}

Command bag_play_command() {
  return {"bag play", "Publish a recording, the simulator's sensors or a camera as ROS 2 topics",
          "vestige bag play sim:// --topic /lidar/points",
          relay_arguments({{"--rate", "FACTOR", "Of its own pace (default: 1)", Need::optional}}),
          [](const Values& values, const CommonFlags& flags) {
            SensorInput input = input_of(values);
            input.sensors.rate = values.number("--rate");
            input.sensors.publishes = true;
            return run_relay(input, values, flags);
          }};
}

}  // namespace vestige::app
