#include "host/io/bag/bag.h"

#include <fmt/core.h>

#include "host/base/text.h"
#include "host/io/bag/message_types.h"
#include "host/io/bag/ros_messages.h"
#include "host/io/cloud/cloud_endings.h"
#include "host/io/image/image_file.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

/// A recorder names a file NAME.bag.active until it closes it.
bool has_bag_name(const Path& file) {
  const bool is_wrapped = is_one_of(extension_of(file), ".zstd .zst .active");
  return is_one_of(extension_of(is_wrapped ? file.stem() : file), ".bag .db3 .mcap");
}

std::vector<Path> bag_files_in(const Path& folder) {
  const std::vector<Path> all = list_files(folder, {".bag", ".db3", ".mcap", ".zstd", ".zst", ".active"});
  std::vector<Path> files;
  // ROS 2 unpacks a file beside itself to play it, and 'rosbag reindex' keeps the original.
  std::ranges::copy_if(all, std::back_inserter(files), [&](const Path& file) {
    return has_bag_name(file) && std::ranges::count(all, Path(file).replace_extension()) == 0 &&
           file.stem().extension() != ".orig";
  });
  return files;
}

/// Those that a ROS 2 bag's metadata.yaml names. Nothing else in it is needed, and a power failure leaves none.
void note_absent_files(const Path& folder, const std::vector<Path>& files, std::vector<std::string>& warnings) {
  if (!is_file(folder / "metadata.yaml")) return;
  const MappedFile contents(folder / "metadata.yaml");
  std::set<std::string> absent;
  for (const std::string_view word : split(contents.bytes(), " \t\r\n\"'[],/")) {
    const auto is_it = [&](const Path& file) {
      return file.filename().string().find(word.substr(0, word.rfind(".zst"))) != std::string::npos;
    };
    if (has_bag_name(word) && std::ranges::none_of(files, is_it)) absent.emplace(printable(word));
  }
  for (const std::string& name : absent)
    warnings.push_back(
        fmt::format("{}: its part {} is absent, and so are the messages in that", folder.string(), name));
}

std::string topic_name(const BagChannel& channel) {
  return (channel.topic.starts_with('/') ? "" : "/") + printable(channel.topic);
}

}  // namespace

bool is_bag(const Path& file_or_folder) {
  std::error_code ignored;
  if (!std::filesystem::is_directory(file_or_folder, ignored))
    return has_bag_name(file_or_folder) || file_or_folder.filename() == "metadata.yaml";
  if (bag_files_in(file_or_folder).empty()) return false;
  // A data set may keep a bag beside its own files.
  const std::filesystem::directory_iterator entries(file_or_folder, ignored);
  return is_file(file_or_folder / "metadata.yaml") ||
         std::none_of(begin(entries), end(entries), [&](const auto& entry) {
           const auto* ending = std::ranges::find(kEndings, extension_of(entry), &Ending::extension);
           return !is_clutter(entry) && (entry.is_directory(ignored) || has_image_extension(entry) ||
                                         (ending != kEndings.end() && ending->certainty != Certainty::doubtful));
         });
}

Bag::Bag(const std::vector<Path>& paths) {
  const kernels::Profiled profiled(kernels::Work::files);
  name = paths.at(0).string();
  for (Path path : paths) {
    if (path.filename() == "metadata.yaml" && is_file(path)) path = path.has_parent_path() ? path.parent_path() : ".";
    const std::vector<Path> found = is_folder(path) ? bag_files_in(path) : std::vector{path};
    if (found.empty()) fail(path, "holds no .bag, .db3 or .mcap file");
    if (is_folder(path)) note_absent_files(path, found, warnings_);
    files.insert(files.end(), found.begin(), found.end());
  }
  std::optional<InputError> first_fault;
  for (const Path& file : files) {
    try {
      parts_.push_back({file, open_file(file)});
    } catch (const InputError& error) {
      // A power failure may leave the newest part empty.
      if (!is_file(file)) throw;
      if (!first_fault) first_fault = error;
      warnings_.push_back(fmt::format("{}; it is left out", error.what()));
    }
  }
  if (parts_.empty()) throw InputError(first_fault.value().what());
  format = parts_[0].contents->format;
  list_topics();
}

std::unique_ptr<BagFile> Bag::open_file(const Path& file) {
  Path plain = file;
  MappedFile contents(file);
  if (is_zstd(contents.bytes())) {
    if (!unpacked_) unpacked_.emplace();
    unpack_zstd_file(contents, plain = *unpacked_ / std::to_string(parts_.size()));
    contents = MappedFile(plain);
  }
  return blaming(file, [&] {
    const std::string_view bytes = contents.bytes();
    if (bytes.starts_with(kRos1Mark)) return open_ros1_bag(contents);
    if (bytes.starts_with(kMcapMark)) return open_mcap(contents);
    if (bytes.starts_with("SQLite format 3")) return open_sqlite_bag(plain);
    if (bytes.starts_with("#ROS")) throw InputError("is a ROS 1 bag from before 2010; convert it with 'rosbag fix'");
    throw InputError(bytes.empty() ? "is empty" : "is no ROS 1 bag, ROS 2 bag or MCAP file");
  });
}

void Bag::list_topics() {
  // One topic may come in two types that are read alike, as tf does.
  std::map<std::pair<std::string, SensorKind>, std::pair<std::string, Tally>> by_name_and_kind;
  for (std::size_t part = 0; part < parts_.size(); ++part) {
    BagFile& file = *parts_[part].contents;
    std::map<std::uint32_t, Tally> tallies;
    for (std::size_t chunk = 0; chunk < file.chunks.size(); ++chunk) {
      chunks_.push_back({part, chunk});
      for (const auto& [channel, tally] : file.chunks[chunk].by_channel) tallies[channel].add(tally);
    }
    for (auto& [number, channel] : file.channels) {
      channel = {topic_name(channel), printable(channel.type), channel.encoding};
      const SensorKind kind =
          is_one_of(channel.encoding, "ros1 cdr") ? kind_of_type(channel.type) : SensorKind::unknown;
      auto& [type, tally] = by_name_and_kind[{channel.topic, kind}];
      if (tallies[number].messages >= tally.messages) type = channel.type;
      tally.add(tallies[number]);
    }
  }
  for (const auto& [key, value] : by_name_and_kind) {
    const auto& [type, tally] = value;
    topics_.push_back({key.first, type, key.second, tally.messages, 0,
                       seconds_of(std::min(tally.first_ns, tally.last_ns)), seconds_of(tally.last_ns)});
  }
}

void Bag::subscribe(const std::vector<std::string>& topics) {
  type_of_wanted_.clear();
  for (const SensorTopic& topic : topics_) {
    if (std::ranges::count(topics, topic.name) > 0 && topic.messages > 0)
      type_of_wanted_.emplace(topic.name, topic.type);
  }
  coming_.clear();
  waiting_.clear();
  waiting_bytes_ = 0;
  for (std::size_t i = 0; i < chunks_.size(); ++i) {
    const BagFile& file = *parts_[chunks_[i].part].contents;
    Tally wanted;
    for (const auto& [channel, tally] : file.chunks[chunks_[i].number].by_channel) {
      if (file.channels.contains(channel) && type_of_wanted_.contains(file.channels.at(channel).topic))
        wanted.add(tally);
    }
    if (wanted.messages > 0) coming_.emplace(wanted.first_ns, i);
  }
}

void Bag::load(std::size_t chunk) {
  Part& part = parts_[chunks_[chunk].part];
  BagFile& file = *part.contents;
  const auto is_wanted = [&](std::uint32_t number) {
    const auto channel = file.channels.find(number);
    const auto wanted =
        channel == file.channels.end() ? type_of_wanted_.end() : type_of_wanted_.find(channel->second.topic);
    return wanted != type_of_wanted_.end() && kind_of_type(wanted->second) == kind_of_type(channel->second.type);
  };
  std::map<std::uint32_t, std::size_t> counts;
  try {
    file.read(
        file.chunks[chunks_[chunk].number], is_wanted,
        [&](std::uint32_t channel, std::uint64_t time_ns, std::string_view bytes) {
          waiting_.emplace(time_ns, Waiting{{chunk, channel, counts[channel]++}, std::make_shared<std::string>(bytes)});
          waiting_bytes_ += bytes.size();
        });
  } catch (const InputError&) {
    if (file.is_whole || chunks_[chunk].number + 1 < file.chunks.size()) part.damaged_chunks.insert(chunk);
  }
}

SensorMessage Bag::message_of(const Waiting& waiting, std::uint64_t time_ns) const {
  const BagChannel& channel = parts_[chunks_[waiting.place.chunk].part].contents->channels.at(waiting.place.channel);
  // ROS 2 can compress each message by itself. CDR never starts as zstd does.
  const bool is_packed = channel.encoding == "cdr" && is_zstd(*waiting.bytes);
  SensorMessage message = decode_message(
      channel,
      is_packed ? std::make_shared<std::string>(unpack(*waiting.bytes, Compression::zstd, kMostUnpackedBytes))
                : waiting.bytes,
      seconds_of(time_ns));
  message.name = name + ", " + message.name;
  return message;
}

std::optional<SensorMessage> Bag::next() {
  constexpr std::size_t kMostWaitingBytes = std::size_t{256} << 20;
  const kernels::Profiled profiled(kernels::Work::files);
  while (!waiting_.empty() || !coming_.empty()) {
    if (waiting_.empty() ||
        (!coming_.empty() && coming_.begin()->first < waiting_.begin()->first && waiting_bytes_ < kMostWaitingBytes)) {
      load(coming_.extract(coming_.begin()).mapped());
      continue;
    }
    const auto first = waiting_.extract(waiting_.begin());
    const Place place = first.mapped().place;
    waiting_bytes_ -= first.mapped().bytes->size();
    try {
      SensorMessage message = message_of(first.mapped(), first.key());
      if (const SensorKind kind = kind_of_type(message.type);
          gives_references_ && (kind == SensorKind::sweep || kind == SensorKind::image)) {
        message.read = [this, place] { return read_again(place); };
        message.cdr.reset();
      }
      return message;
    } catch (const InputError& error) {
      unreadable_.try_emplace(parts_[chunks_[place.chunk].part].contents->channels.at(place.channel).topic,
                              error.what());
    }
  }
  return std::nullopt;
}

SensorData Bag::read_again(const Place& place) {
  const Part& part = parts_[chunks_[place.chunk].part];
  Waiting found{place};
  std::uint64_t found_ns = 0;
  std::size_t number = 0;
  try {
    part.contents->read(
        part.contents->chunks[chunks_[place.chunk].number],
        [&](std::uint32_t channel) { return channel == place.channel; },
        [&](std::uint32_t /*channel*/, std::uint64_t time_ns, std::string_view bytes) {
          if (number++ != place.number) return;
          found.bytes = std::make_shared<std::string>(bytes);
          found_ns = time_ns;
        });
  } catch (const InputError&) {
    // It was read before, so the damage lies after it.
  }
  if (!found.bytes) fail(part.file, "has changed while it was being read");
  return message_of(found, found_ns).read();
}

std::vector<std::string> Bag::warnings() const {
  std::vector<std::string> all = warnings_;
  for (const auto& [file, contents, damaged_chunks] : parts_) {
    if (!contents->is_whole)
      all.push_back(file.string() + ": is cut short or damaged, as by a power failure; what can be read of it is used");
    if (!damaged_chunks.empty())
      all.push_back(fmt::format("{}: {} of its {} chunks are damaged, and their messages are left out", file.string(),
                                damaged_chunks.size(), contents->chunks.size()));
  }
  for (const auto& [topic, fault] : unreadable_)
    all.push_back(fmt::format("{}: messages of {} are left out: {}", name, topic, fault));
  return all;
}

}  // namespace vestige::io
