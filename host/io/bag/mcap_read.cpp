#include "host/io/bag/byte_reader.h"
#include "host/io/bag/mcap.h"

namespace vestige::io {
namespace {

class McapFile final : public ChunkedFile {
 public:
  explicit McapFile(MappedFile contents) : ChunkedFile(std::move(contents)) {
    format = "MCAP";
    ByteReader reader(bytes().substr(kMcapMark.size()));
    try {
      while (hop(reader) != McapRecord::footer) {
      }
      is_whole = reader.rest().starts_with(kMcapMark);
    } catch (const InputError&) {
      is_whole = false;
    }
    if (!refusal_.empty()) throw InputError(refusal_);
    complete_index();
    for (auto& [number, channel] : channels) channel.type = schemas_[schema_of_channel_[number]];
  }

 private:
  /// Over one record outside the chunks.
  McapRecord hop(ByteReader& reader) {
    const std::string_view from_here = reader.rest();
    const auto kind = reader.number<McapRecord>();
    const auto size = reader.number<std::uint64_t>();
    if (kind == McapRecord::none) throw InputError("is damaged");
    const bool is_cut = kind == McapRecord::chunk && size > reader.rest().size();
    ByteReader body(reader.take(is_cut ? reader.rest().size() : size));
    if (kind == McapRecord::chunk) add_chunk(body, is_cut);
    if (kind == McapRecord::message) add_loose_message(from_here.substr(0, 9 + size), body);
    if (kind == McapRecord::message_index && !chunks.empty()) {
      const auto channel = body.number<std::uint16_t>();
      for (ByteReader entries(body.counted()); !entries.rest().empty(); entries.take(8))
        chunks.back().by_channel[channel].add(entries.number<std::uint64_t>());
    }
    note_definition(kind, body);
    return kind;
  }

  void add_chunk(ByteReader body, bool is_cut) {
    body.take(16);
    const auto unpacked_bytes = body.number<std::uint64_t>();
    const auto checksum = body.number<std::uint32_t>();
    const std::string_view name = body.counted();
    const auto size = body.number<std::uint64_t>();
    BagChunk chunk = chunk_of(body.rest().substr(0, size));
    try {
      chunk.compression = compression_named(name);
    } catch (const InputError& error) {
      if (chunks.empty()) refusal_ = error.what();
      throw;
    }
    chunk.unpacked_bytes = unpacked_bytes;
    chunk.checksum = is_cut ? 0 : checksum;
    chunks.push_back(std::move(chunk));
    is_in_loose_run_ = false;
    if (chunks.size() % 64 == 0) release();
  }

  /// A run of messages outside any chunk is read as one.
  void add_loose_message(std::string_view record, ByteReader body) {
    constexpr std::size_t kRunBytes = 1 << 20;
    const auto channel = body.number<std::uint16_t>();
    body.take(4);
    const auto time_ns = body.number<std::uint64_t>();
    const BagChunk own = chunk_of(record);
    if (!is_in_loose_run_ || own.offset - chunks.back().offset > kRunBytes) {
      chunks.push_back(own);
      release();
    }
    is_in_loose_run_ = true;
    chunks.back().size = own.offset + own.size - chunks.back().offset;
    chunks.back().by_channel[channel].add(time_ns);
  }

  void note_definition(McapRecord kind, ByteReader body) {
    if (kind != McapRecord::schema && kind != McapRecord::channel) return;
    const auto number = body.number<std::uint16_t>();
    if (kind == McapRecord::schema) {
      schemas_.try_emplace(number, body.counted());
      return;
    }
    schema_of_channel_.try_emplace(number, body.number<std::uint16_t>());
    const std::string topic(body.counted());
    channels.try_emplace(number, BagChannel{topic, "", std::string(body.counted())});
  }

  void walk(std::string_view records, const Visit& visit) override {
    for (ByteReader reader(records); !reader.rest().empty();) {
      const auto kind = reader.number<McapRecord>();
      ByteReader body(reader.counted<std::uint64_t>());
      note_definition(kind, body);
      if (kind != McapRecord::message) continue;
      const auto channel = body.number<std::uint16_t>();
      body.take(4);
      const auto time_ns = body.number<std::uint64_t>();
      body.take(8);
      visit(channel, time_ns, body.rest());
    }
  }

  std::map<std::uint32_t, std::string> schemas_;
  std::map<std::uint32_t, std::uint32_t> schema_of_channel_;
  std::string refusal_;
  bool is_in_loose_run_ = false;
};

}  // namespace

std::unique_ptr<BagFile> open_mcap(MappedFile contents) { return std::make_unique<McapFile>(std::move(contents)); }

}  // namespace vestige::io
