// One file of a bag, in any container: a list of chunks, each of which can be read by itself.
#pragma once

#include <functional>
#include <map>

#include "host/io/bag/unpack.h"

namespace vestige::io {

struct BagChannel {
  std::string topic, type;
  std::string encoding;  ///< "ros1", "cdr", or one that is not read.
};

struct Tally {
  std::uint64_t messages = 0;
  std::uint64_t first_ns = UINT64_MAX, last_ns = 0;

  void add(const Tally& other) {
    *this = {messages + other.messages, std::min(first_ns, other.first_ns), std::max(last_ns, other.last_ns)};
  }
  void add(std::uint64_t time_ns) { add({1, time_ns, time_ns}); }
};

struct BagChunk {
  std::size_t offset = 0, size = 0;  ///< In bytes; or in rows of a database.
  Compression compression = Compression::none;
  std::size_t unpacked_bytes = kMostUnpackedBytes;
  std::uint32_t checksum = 0;  ///< 0 is none.
  std::map<std::uint32_t, Tally> by_channel;
};

class BagFile {
 public:
  using Visit = std::function<void(std::uint32_t channel, std::uint64_t time_ns, std::string_view bytes)>;
  using IsWanted = std::function<bool(std::uint32_t channel)>;

  BagFile() = default;
  BagFile(const BagFile&) = delete;
  BagFile& operator=(const BagFile&) = delete;
  virtual ~BagFile() = default;

  /// In the file's order. Throws InputError where it meets damage.
  virtual void read(const BagChunk& chunk, const IsWanted& is_wanted, const Visit& visit) = 0;

  std::string format;
  std::map<std::uint32_t, BagChannel> channels;
  std::vector<BagChunk> chunks;
  bool is_whole = false;  ///< It was closed in good order, and could be followed to its end.
};

/// What ROS 1 bags and MCAP files share: records, some of them in chunks, with an index after each chunk.
class ChunkedFile : public BagFile {
 public:
  void read(const BagChunk& chunk, const IsWanted& is_wanted, const Visit& visit) final;

 protected:
  explicit ChunkedFile(MappedFile contents);

  /// It notes the channels that it meets.
  virtual void walk(std::string_view records, const Visit& visit) = 0;

  /// `part` lies in `bytes()`.
  [[nodiscard]] BagChunk chunk_of(std::string_view part) const;

  /// Reads the chunks that have no index, or may have only a part of one, or name a channel that is not known yet.
  void complete_index();

  [[nodiscard]] std::string_view bytes() const { return contents_.bytes().substr(0, size_); }
  void release() const { contents_.release_before(SIZE_MAX); }

 private:
  MappedFile contents_;
  std::size_t size_;
};

constexpr std::string_view kRos1Mark = "#ROSBAG V2.0\n";
constexpr std::string_view kMcapMark = "\x89MCAP0\r\n";

/// Each throws InputError for a file of which nothing can be read.
std::unique_ptr<BagFile> open_ros1_bag(MappedFile contents);
std::unique_ptr<BagFile> open_mcap(MappedFile contents);
std::unique_ptr<BagFile> open_sqlite_bag(const Path& file);

std::uint32_t crc32_of(std::string_view bytes);

}  // namespace vestige::io
