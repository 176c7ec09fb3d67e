#include <fmt/core.h>

#include "host/io/bag/byte_reader.h"
#include "host/io/bag/mcap.h"
#include "host/io/bag/message_types.h"
#include "vestige/version.h"

namespace vestige::io {
namespace {

/// Numbers as they are, and text after its length.
template <class... Values>
std::string packed_fields(const Values&... values) {
  std::string bytes;
  const auto add = [&]<class T>(const T& value) {
    if constexpr (std::is_arithmetic_v<T>) {
      append_number(bytes, value);
    } else {
      append_number(bytes, static_cast<std::uint32_t>(std::string_view(value).size()));
      bytes += value;
    }
  };
  (add(values), ...);
  return bytes;
}

std::string record_head(McapRecord kind, std::uint64_t size) {
  return packed_fields(static_cast<std::uint8_t>(kind), size);
}
std::string record_of(McapRecord kind, const std::string& body) { return record_head(kind, body.size()) + body; }

}  // namespace

McapWriter::McapWriter(const Path& file) : file_(file), written_(kMcapMark.size()) {
  file_.write(kMcapMark);
  write(McapRecord::header, packed_fields("ros2", fmt::format("vestige {}", kVersion)));
  file_.flush();
}

void McapWriter::write(McapRecord kind, std::string_view body) {
  const std::string head = record_head(kind, body.size());
  file_.write(head);
  file_.write(body);
  written_ += head.size() + body.size();
}

std::uint16_t McapWriter::channel_of(const std::string& topic, const std::string& type) {
  const auto [schema, is_new_type] = schemas_.try_emplace(type, schemas_.size() + 1);
  if (is_new_type) {
    const std::string record =
        record_of(McapRecord::schema, packed_fields(schema->second, type, "ros2msg", definition_of(type)));
    schema_records_ += record;
    chunk_ += record;
  }
  const auto [channel, is_new_topic] = channels_.try_emplace(topic + ' ' + type, channels_.size() + 1);
  if (is_new_topic) {
    // ROS 2 plays static transforms for late subscribers only if the file says that they were sent so.
    const char* quality = is_latched(topic)
                              ? "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  deadline: {sec: 0, "
                                "nsec: 0}\n  lifespan: {sec: 0, nsec: 0}\n  liveliness: 1\n  "
                                "liveliness_lease_duration: {sec: 0, nsec: 0}\n  avoid_ros_namespace_conventions: false"
                              : "";
    const std::string record = record_of(
        McapRecord::channel,
        packed_fields(channel->second, schema->second, topic, "cdr", packed_fields("offered_qos_profiles", quality)));
    channel_records_ += record;
    chunk_ += record;
  }
  return channel->second;
}

void McapWriter::add(const std::string& topic, const std::string& type, double received_s, std::string_view cdr) {
  constexpr std::size_t kChunkBytes = 1 << 20;
  constexpr std::uint64_t kChunkNs = 1'000'000'000;
  const std::uint16_t channel = channel_of(topic, type);
  const std::uint64_t time_ns =
      std::max<std::uint64_t>(nanoseconds_of(std::max(received_s, 0.0)), all_.messages > 0 ? all_.last_ns + 1 : 0);
  message_indices_[channel] += packed_fields(time_ns, std::uint64_t{chunk_.size()});
  const std::string fields = packed_fields(channel, static_cast<std::uint32_t>(counts_[channel]++), time_ns, time_ns);
  chunk_.append(record_head(McapRecord::message, fields.size() + cdr.size())).append(fields).append(cdr);
  all_.add(time_ns);
  in_chunk_.add(time_ns);
  if (chunk_.size() >= kChunkBytes || time_ns - in_chunk_.first_ns >= kChunkNs) write_chunk();
}

void McapWriter::write_chunk() {
  if (in_chunk_.messages == 0) return;
  const std::string packed = pack_zstd(chunk_);
  const std::uint64_t start = written_, size = chunk_.size(), packed_size = packed.size();
  write(McapRecord::chunk,
        packed_fields(in_chunk_.first_ns, in_chunk_.last_ns, size, crc32_of(chunk_), "zstd", packed_size) + packed);
  const std::uint64_t end = written_;
  std::string offsets;
  for (const auto& [channel, entries] : message_indices_) {
    offsets += packed_fields(channel, std::uint64_t{written_});
    write(McapRecord::message_index, packed_fields(channel, entries));
  }
  file_.flush();
  chunk_indices_ += record_of(McapRecord::chunk_index,
                              packed_fields(in_chunk_.first_ns, in_chunk_.last_ns, start, end - start, offsets,
                                            std::uint64_t{written_ - end}, "zstd", packed_size, size));
  ++chunks_;
  chunk_.clear();
  message_indices_.clear();
  in_chunk_ = {};
}

void McapWriter::close() {
  constexpr std::uint32_t kNone = 0;
  write_chunk();
  write(McapRecord::data_end, packed_fields(kNone));
  const std::uint64_t summary = written_;
  file_.write(schema_records_ + channel_records_);
  file_.write(chunk_indices_);
  std::string counts;
  for (const auto& [channel, count] : counts_) counts += packed_fields(channel, count);
  write(McapRecord::statistics, packed_fields(all_.messages, static_cast<std::uint16_t>(schemas_.size()),
                                              static_cast<std::uint32_t>(channels_.size()), kNone, kNone, chunks_,
                                              std::min(all_.first_ns, all_.last_ns), all_.last_ns, counts));
  write(McapRecord::footer, packed_fields(summary, std::uint64_t{0}, kNone));
  file_.write(kMcapMark);
  file_.close();
}

}  // namespace vestige::io
