// ROS 1 and ROS 2 bags as sources of messages: whole, split, compressed or cut short.
#pragma once

#include <set>

#include "host/base/temporary_folder.h"
#include "host/io/bag/bag_file.h"
#include "vestige/sensors.h"

namespace vestige::io {

/// By its name, or the names of the files in it.
bool is_bag(const Path& file_or_folder);

/// It holds only the chunks whose times overlap that of the next message.
class Bag final : public SensorSource {
 public:
  /// Where a message lies.
  struct Place {
    std::size_t chunk = 0;
    std::uint32_t channel = 0;
    std::size_t number = 0;  ///< Among the chunk's of that channel.
  };

  /// Files and folders, which are one recording together. Throws InputError.
  explicit Bag(const std::vector<Path>& paths);

  std::vector<SensorTopic> topics() override { return topics_; }
  void subscribe(const std::vector<std::string>& topics) override;
  std::optional<SensorMessage> next() override;
  [[nodiscard]] std::vector<std::string> warnings() const override;

  /// From now on a sweep or an image holds none of its data, and reads it again from the bag, which must outlive it.
  /// One thread at a time may do so.
  void give_references() { gives_references_ = true; }

 private:
  struct Part {
    Path file;
    std::unique_ptr<BagFile> contents;
    std::set<std::size_t> damaged_chunks;
  };
  struct Chunk {
    std::size_t part, number;
  };
  struct Waiting {
    Place place;
    std::shared_ptr<const std::string> bytes;
  };

  std::unique_ptr<BagFile> open_file(const Path& file);
  void list_topics();
  void load(std::size_t chunk);
  [[nodiscard]] SensorMessage message_of(const Waiting& waiting, std::uint64_t time_ns) const;
  SensorData read_again(const Place& place);

  std::optional<TemporaryFolder> unpacked_;
  std::vector<Part> parts_;
  std::vector<Chunk> chunks_;
  std::vector<SensorTopic> topics_;
  std::vector<std::string> warnings_;
  std::map<std::string, std::string> type_of_wanted_;
  std::multimap<std::uint64_t, std::size_t> coming_;  // Chunks, by the time of their first wanted message.
  std::multimap<std::uint64_t, Waiting> waiting_;
  std::size_t waiting_bytes_ = 0;
  std::map<std::string, std::string> unreadable_;  // Why, by topic.
  bool gives_references_ = false;
};

}  // namespace vestige::io
