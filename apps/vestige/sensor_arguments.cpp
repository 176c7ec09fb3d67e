#include "apps/vestige/sensor_arguments.h"

#include <fmt/core.h>

#include "apps/vestige/signals.h"
#include "host/base/option_names.h"
#include "host/feed/sources.h"

namespace vestige::app {

std::vector<Argument> bag_arguments() {
  return {{"--topic", "ROLE=NAME", "Of a bag or ROS 2, as in cloud=/points (default: found, where there is no doubt)",
           Need::repeated},
          {"--fixed-frame", "NAME", "The frame of tf that poses are in (default: map, world or odom)", Need::optional},
          {"--duration-s", "S", "Take only so much of a bag, or of live sensors (default: all, or until Ctrl-C)",
           Need::optional}};
}

SensorOptions bag_options(const Values& values) {
  SensorOptions options{.fixed_frame = values.text("--fixed-frame"), .duration_s = values.number("--duration-s")};
  for (const std::string& typed : values.all("--topic")) {
    const std::size_t mark = typed.find('=');
    const std::string role = mark == std::string::npos ? "" : typed.substr(0, mark);
    if (!options.topics.emplace(role, typed.substr(mark + 1)).second)
      throw InputError("--topic takes each role once, as in cloud=/points");
  }
  return options;
}

std::vector<Argument> live_arguments() {
  return {
      {"--record", "FILE", "A new .mcap file for all that is taken in; it replays to the same result", Need::optional},
      {"--publish", "", "Send the results to ROS 2, under /vestige", Need::flag},
      {"--rate", "FACTOR", "Play a recording as if it were live; 1 is its own pace", Need::optional},
      {"--wait-s", "S", "How long to wait for live topics to appear (default: 10)", Need::optional},
      {"--queue-length", "N", "Live images or scans that may wait, before the oldest is dropped (default: 4)",
       Need::optional}};
}

SensorOptions sensor_options(const Values& values, const CommonFlags& flags, const std::vector<std::string>& inputs) {
  SensorOptions options = bag_options(values);
  options.record = values.text("--record");
  options.publishes = values.has("--publish");
  options.rate = values.number("--rate");
  options.wait_s = values.number("--wait-s", options.wait_s);
  if (values.has("--queue-length")) options.queue_length = values.whole_numbers("--queue-length", "N")[0];
  if (!flags.quiet)
    options.on_notice = [](const std::string& notice) {
      fmt::print(stderr, "vestige: {}\n", with_option_names(notice));
    };
  const auto is_live = [](const std::string& input) {
    return feed::is_video(input) || feed::Address(input).scheme == "ros2";
  };
  if (options.rate || options.publishes || std::ranges::any_of(inputs, is_live))
    options.finish = finish_when_interrupted();
  return options;
}

std::string latency_line(const std::optional<SensorReport>& report) {
  if (!report || !report->was_live) return "";
  return fmt::format("\n{} live frames; half took under {:.0f} ms, and 99% under {:.0f} ms", report->frames,
                     std::ceil(1000 * report->median_latency_s), std::ceil(1000 * report->p99_latency_s));
}

}  // namespace vestige::app
