// ROS 1's bag format 2.0.
#include <optional>

#include "host/io/bag/bag_file.h"
#include "host/io/bag/byte_reader.h"

namespace vestige::io {
namespace {

enum class Ros1Record : std::uint8_t { message = 2, head = 3, index = 4, chunk = 5, chunk_info = 6, connection = 7 };

/// A list of NAME=VALUE.
struct Ros1Fields {
  std::string_view bytes;

  [[nodiscard]] std::optional<std::string_view> find(std::string_view name) const {
    for (ByteReader reader(bytes); !reader.rest().empty();) {
      const std::string_view field = reader.counted();
      if (field.starts_with(name) && field.substr(name.size()).starts_with('=')) return field.substr(name.size() + 1);
    }
    return std::nullopt;
  }

  [[nodiscard]] std::string_view text(std::string_view name) const { return find(name).value_or(""); }

  template <class T>
  [[nodiscard]] T number(std::string_view name) const {
    return ByteReader(text(name)).number<T>();
  }
};

std::uint64_t ros1_time_ns(ByteReader& reader) {
  const std::uint64_t seconds = reader.number<std::uint32_t>();
  return seconds * 1'000'000'000 + reader.number<std::uint32_t>();
}

class Ros1Bag final : public ChunkedFile {
 public:
  explicit Ros1Bag(MappedFile contents) : ChunkedFile(std::move(contents)) {
    format = "ROS 1 bag";
    ByteReader reader(bytes().substr(kRos1Mark.size()));
    const Ros1Fields head{reader.counted()};
    reader.counted();
    if (!head.text("encryptor").empty() && head.text("encryptor") != "rosbag/NoEncryptor")
      throw InputError("is encrypted; decrypt it with 'rosbag decrypt'");
    std::size_t listed = 0;
    try {
      while (!reader.rest().empty()) listed += hop(reader) == Ros1Record::chunk_info ? 1 : 0;
      is_whole = head.number<std::uint64_t>("index_pos") != 0 && listed == chunks.size() &&
                 listed == head.number<std::uint32_t>("chunk_count");
    } catch (const InputError&) {
      is_whole = false;
    }
    complete_index();
  }

 private:
  /// Over one record outside the chunks.
  Ros1Record hop(ByteReader& reader) {
    const Ros1Fields fields{reader.counted()};
    const auto kind = fields.number<Ros1Record>("op");
    if (kind == Ros1Record::chunk) {
      // A chunk's sizes are filled in when it is closed.
      const std::size_t size = reader.number<std::uint32_t>(), unpacked_bytes = fields.number<std::uint32_t>("size");
      const Compression compression = compression_named(fields.text("compression"));
      const bool is_open = size == 0 && unpacked_bytes == 0;
      BagChunk& chunk = chunks.emplace_back(
          chunk_of(reader.take(is_open ? reader.rest().size() : std::min(size, reader.rest().size()))));
      chunk.compression = compression;
      if (!is_open) chunk.unpacked_bytes = unpacked_bytes;
      if (chunks.size() % 64 == 0) release();
      return kind;
    }
    const std::string_view data = reader.counted();
    if (kind == Ros1Record::connection) add_connection(fields, data);
    if (kind == Ros1Record::index && !chunks.empty()) {
      for (ByteReader entries(data); !entries.rest().empty(); entries.take(4))
        chunks.back().by_channel[fields.number<std::uint32_t>("conn")].add(ros1_time_ns(entries));
    }
    return kind;
  }

  void add_connection(const Ros1Fields& fields, std::string_view data) {
    channels.try_emplace(
        fields.number<std::uint32_t>("conn"),
        BagChannel{std::string(fields.text("topic")), std::string(Ros1Fields{data}.text("type")), "ros1"});
  }

  void walk(std::string_view records, const Visit& visit) override {
    for (ByteReader reader(records); !reader.rest().empty();) {
      const Ros1Fields fields{reader.counted()};
      const std::string_view data = reader.counted();
      const auto kind = fields.number<Ros1Record>("op");
      if (kind == Ros1Record::connection) add_connection(fields, data);
      if (kind != Ros1Record::message) continue;
      ByteReader time(fields.text("time"));
      visit(fields.number<std::uint32_t>("conn"), ros1_time_ns(time), data);
    }
  }
};

}  // namespace

std::unique_ptr<BagFile> open_ros1_bag(MappedFile contents) { return std::make_unique<Ros1Bag>(std::move(contents)); }

}  // namespace vestige::io
