// MCAP files, as ROS 2 and Foxglove read and write them.
#pragma once

#include <optional>

#include "host/io/bag/bag_file.h"

namespace vestige::io {

enum class McapRecord : std::uint8_t {
  none = 0,
  header = 1,
  footer = 2,
  schema = 3,
  channel = 4,
  message = 5,
  chunk = 6,
  message_index = 7,
  chunk_index = 8,
  statistics = 11,
  data_end = 15
};

/// It writes to the file at least each second, so that a power failure loses little. Throws OutputError.
class McapWriter {
 public:
  explicit McapWriter(const Path& file);

  /// `type` is one that `definition_of` knows. They are read back in the order in which they were added, whatever
  /// their times.
  void add(const std::string& topic, const std::string& type, double received_s, std::string_view cdr);

  void close();

 private:
  void write(McapRecord kind, std::string_view body);
  std::uint16_t channel_of(const std::string& topic, const std::string& type);
  void write_chunk();

  OutputFile file_;
  std::size_t written_ = 0;
  std::map<std::string, std::uint16_t> schemas_, channels_;
  std::string schema_records_, channel_records_, chunk_indices_;
  std::map<std::uint16_t, std::uint64_t> counts_;
  std::uint32_t chunks_ = 0;
  Tally all_, in_chunk_;
  std::string chunk_;
  std::map<std::uint16_t, std::string> message_indices_;
};

}  // namespace vestige::io
