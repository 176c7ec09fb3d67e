#include "host/feed/sources.h"

#include <fmt/format.h>

#include "host/base/text.h"
#include "host/io/bag/bag.h"

namespace vestige::feed {

Address::Address(const std::string& text) {
  const std::size_t mark = text.find("://"), start = mark == std::string::npos ? 0 : mark + 3;
  const std::size_t query = std::min(text.find('?', start), text.size());
  if (start > 0) scheme = lower_case(text.substr(0, mark));
  place = text.substr(start, query - start);
  for (const std::string_view setting : split(std::string_view(text).substr(query), "?&")) {
    const std::size_t equals = std::min(setting.find('='), setting.size());
    settings[std::string(setting.substr(0, equals))] = setting.substr(std::min(equals + 1, setting.size()));
  }
}

void Address::expect_settings(std::string_view known) const {
  for (const auto& [key, value] : settings) {
    if (!is_one_of(key, known))
      throw InputError(fmt::format("the address has no setting {}; it takes {}", in_quotes(key),
                                   known.empty() ? "none" : fmt::format("{}", fmt::join(split(known), ", "))));
  }
}

std::optional<std::array<int, 2>> Address::size() const {
  if (!settings.contains("size")) return std::nullopt;
  const std::vector<std::string_view> sides = split(settings.at("size"), "xX");
  std::array<int, 2> size_px{};
  for (std::size_t i = 0; i < 2; ++i) {
    const std::size_t side = sides.size() == 2 ? parse_count(sides[i]).value_or(0) : 0;
    if (side < 16 || side > 8192)
      throw InputError("the address's size must be as in 752x480, with 16 to 8192 each way");
    size_px.at(i) = static_cast<int>(side);
  }
  return size_px;
}

bool is_stream(const Path& path) {
  return is_one_of(Address(path.string()).scheme, "ros2 sim") || is_video(path) || io::is_bag(path);
}

Source open_source(const SensorInput& input, const Job& job) {
  if (input.paths.empty()) throw InputError("no recording was given");
  const Path& first = input.paths[0];
  const int length = input.sensors.queue_length;
  if (length < 1 || length > 1000) throw InputError("`queue_length` must be from 1 to 1000");
  if (std::ranges::all_of(input.paths, is_video)) return video_source(input.paths, length);
  if (std::ranges::all_of(input.paths, io::is_bag)) return std::make_unique<io::Bag>(input.paths);
  if (input.paths.size() > 1 && std::ranges::any_of(input.paths, is_stream))
    throw InputError("a bag or a live source cannot be mixed with other inputs; only the parts of one bag go together");
  const Address address(first.string());
  if (address.scheme == "ros2") return ros2_source(address, length);
  if (address.scheme == "sim") return simulated_source(address, job.seed());
  if (!input.rig.empty()) return rig_folder_source({input.rig, first});
  std::vector<std::string> ignored;
  if (io::is_stereo_folder(first)) return stereo_folder_source(io::open_stereo_recording({first}, ignored));
  if (const auto frames = io::open_depth_recording(first, {}, {}, ignored)) return depth_folder_source(*frames, false);
  return scan_folder_source(input.paths);
}

double wall_time_s() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace vestige::feed

std::unique_ptr<vestige::SensorSource> vestige::open_sensors(const SensorInput& input, const RunOptions& run) {
  return feed::open_source(input, Job(run));
}
