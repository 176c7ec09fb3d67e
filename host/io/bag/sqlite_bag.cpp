// ROS 2's bags in SQLite.
#include <fmt/core.h>
#include <sqlite3.h>

#include <optional>

#include "host/base/file_watcher.h"
#include "host/io/bag/bag_file.h"

namespace vestige::io {
namespace {

/// It must leave nothing beside the file, whose folder may be read-only. Rows that a power failure has left in the
/// write-ahead log count too.
std::string read_only_uri(const Path& file) {
  std::string uri = "file:";
  for (const unsigned char c : std::filesystem::absolute(file).string())
    uri += c == '/' ? "/" : fmt::format("%{:02x}", c);
  const Path log = file.string() + "-wal";
  note_input(log);
  std::error_code absent;
  const bool has_log = std::filesystem::file_size(log, absent) > 0 && !absent;
  return uri + (has_log ? "?mode=ro&vfs=unix-none" : "?immutable=1");
}

class SqliteBag final : public BagFile {
 public:
  explicit SqliteBag(const Path& file) {
    format = "ROS 2 SQLite";
    sqlite3* opened = nullptr;
    const int code =
        sqlite3_open_v2(read_only_uri(file).c_str(), &opened, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, nullptr);
    database_.reset(opened);
    check(code == SQLITE_OK);
    // A stranger's file may define views that never end.
    sqlite3_db_config(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
    sqlite3_db_config(opened, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
    // The first lets it open a file that is shorter than its header says.
    sqlite3_exec(opened, "PRAGMA writable_schema = ON; PRAGMA locking_mode = EXCLUSIVE; PRAGMA cell_size_check = ON",
                 nullptr, nullptr, nullptr);
    for_each_row("SELECT id, name, type, serialization_format FROM topics", [&](sqlite3_stmt* row) {
      channels[sqlite3_column_int(row, 0)] = {std::string(bytes_of(row, 1)), std::string(bytes_of(row, 2)),
                                              std::string(bytes_of(row, 3))};
    });
    index_rows();
    is_whole = is_whole && has_all_pages(file);
    if (!is_whole) drop_last_rows();
  }

  void read(const BagChunk& chunk, const IsWanted& is_wanted, const Visit& visit) override {
    std::string wanted;
    for (const auto& [channel, tally] : chunk.by_channel) {
      if (is_wanted(channel)) wanted += fmt::format("{}{}", wanted.empty() ? "" : ",", static_cast<int>(channel));
    }
    for_each_row(fmt::format("SELECT topic_id, timestamp, data FROM messages NOT INDEXED WHERE rowid BETWEEN {} AND {} "
                             "AND topic_id IN ({}) LIMIT {}",
                             static_cast<std::int64_t>(chunk.offset),
                             static_cast<std::int64_t>(chunk.offset + chunk.size - 1), wanted, messages_in(chunk)),
                 [&](sqlite3_stmt* row) { visit(sqlite3_column_int(row, 0), time_ns_of(row), bytes_of(row, 2)); });
  }

 private:
  static std::string_view bytes_of(sqlite3_stmt* row, int column) {
    const auto* bytes = static_cast<const char*>(sqlite3_column_blob(row, column));
    return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(row, column))};
  }

  static std::uint64_t time_ns_of(sqlite3_stmt* row) { return std::max<std::int64_t>(sqlite3_column_int64(row, 1), 0); }

  static std::uint64_t messages_in(const BagChunk& chunk) {
    Tally all;
    for (const auto& [channel, tally] : chunk.by_channel) all.add(tally);
    return all.messages;
  }

  void check(bool is_fine) const {
    if (!is_fine) throw InputError(fmt::format("cannot be read as a ROS 2 bag: {}", sqlite3_errmsg(database_.get())));
  }

  void for_each_row(const std::string& query, const std::function<void(sqlite3_stmt*)>& use) const {
    sqlite3_stmt* made = nullptr;
    check(sqlite3_prepare_v2(database_.get(), query.c_str(), -1, &made, nullptr) == SQLITE_OK);
    const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement(made, sqlite3_finalize);
    int code = 0;
    while ((code = sqlite3_step(made)) == SQLITE_ROW) use(made);
    check(code == SQLITE_DONE);
  }

  void index_rows() {
    constexpr std::size_t kChunkBytes = 1 << 20, kRowBytes = 256;
    std::size_t bytes = kChunkBytes;
    std::optional<std::int64_t> last_row;
    try {
      for_each_row("SELECT topic_id, timestamp, rowid, length(data) FROM messages NOT INDEXED", [&](sqlite3_stmt* row) {
        const std::int64_t number = sqlite3_column_int64(row, 2);
        if (last_row && number <= *last_row) throw InputError("its rows are out of order");
        last_row = number;
        if (bytes >= kChunkBytes) {
          chunks.push_back({static_cast<std::size_t>(number)});
          bytes = 0;
        }
        bytes += kRowBytes + sqlite3_column_int(row, 3);
        chunks.back().size = number - chunks.back().offset + 1;
        chunks.back().by_channel[sqlite3_column_int(row, 0)].add(time_ns_of(row));
      });
      is_whole = true;
    } catch (const InputError&) {
      if (chunks.empty()) throw;
    }
  }

  /// Those that cannot be read, and one more: SQLite reads a page that is cut short as if it ended in zeros.
  void drop_last_rows() {
    constexpr int kMostTried = 10'000;
    bool was_read = false;
    for (int tried = 0; tried < kMostTried && !was_read && !chunks.empty(); ++tried) {
      BagChunk& chunk = chunks.back();
      const auto last = static_cast<std::int64_t>(chunk.offset + --chunk.size);
      try {
        for_each_row(fmt::format("SELECT topic_id FROM messages WHERE rowid = {}", last), [&](sqlite3_stmt* row) {
          Tally& tally = chunk.by_channel[sqlite3_column_int(row, 0)];
          tally.messages -= tally.messages > 0 ? 1 : 0;
        });
        for_each_row(fmt::format("SELECT data FROM messages WHERE rowid = {}", last),
                     [&](sqlite3_stmt* /*row*/) { was_read = true; });
      } catch (const InputError&) {
        was_read = false;
      }
      if (chunk.size == 0) chunks.pop_back();
    }
  }

  /// By its header's size and count of pages.
  static bool has_all_pages(const Path& file) {
    const MappedFile contents(file);
    const auto big_endian = [&](std::size_t at, std::size_t count) {
      std::size_t value = 0;
      for (const unsigned char byte : contents.bytes().substr(std::min(at, contents.bytes().size()), count))
        value = value << 8 | byte;
      return value;
    };
    return (big_endian(16, 2) == 1 ? 65536 : big_endian(16, 2)) * big_endian(28, 4) <= contents.bytes().size();
  }

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_{nullptr, sqlite3_close};
};

}  // namespace

std::unique_ptr<BagFile> open_sqlite_bag(const Path& file) { return std::make_unique<SqliteBag>(file); }

}  // namespace vestige::io
