#include "host/share/store.h"

#include <fmt/core.h>

#include "host/base/text.h"
#include "host/io/map/vmap.h"
#include "host/map/algebra.h"
#include "vestige/error.h"

namespace vestige::share {
namespace {

// Format 2 is format 1 with gaps in its revisions. A store becomes it when it is first compacted.
constexpr std::int64_t kStoreFormat = 2;
constexpr std::size_t kLargestBlob = 900'000'000;

// `digest`, `all_measurements` and `all_counts` cover the log up to and with that update.
constexpr std::string_view kTables = R"(
  CREATE TABLE updates (map TEXT, revision INTEGER, voxel_m REAL, ids BLOB, digest BLOB,
                        all_measurements INTEGER, all_counts INTEGER, vmap BLOB, PRIMARY KEY (map, revision));
  CREATE TABLE measurements (map TEXT, id BLOB, PRIMARY KEY (map, id)) WITHOUT ROWID;
  CREATE TABLE sums (map TEXT PRIMARY KEY, revision INTEGER, vmap BLOB);
  CREATE TABLE robots (map TEXT, name TEXT, keeps_branch INTEGER, revision INTEGER, PRIMARY KEY (map, name));
  PRAGMA user_version = 1)";

constexpr const char* kLastUpdate =
    "SELECT revision, voxel_m, all_measurements, digest, all_counts FROM updates WHERE map = ? ORDER BY revision DESC "
    "LIMIT 1";

Path database_in(const Path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) fail(folder, "cannot be the store: " + error.message());
  return folder / "maps.sqlite";
}

std::vector<MeasurementId> ids_in(const Database::Column& column) {
  std::vector<MeasurementId> ids(column.bytes.size() / sizeof(MeasurementId));
  column.bytes.copy(reinterpret_cast<char*>(ids.data()), ids.size() * sizeof(MeasurementId));
  return ids;
}

MeasurementId id_in(const Database::Column& column) {
  return column.bytes.empty() ? MeasurementId() : ids_in(column).at(0);
}

Database::Blob blob_of(const MeasurementId& id) { return {bytes_of(id)}; }

/// What cannot be read is the sender's fault.
template <class Read>
auto as_sent(Read read) {
  try {
    return read();
  } catch (const InputError& error) {
    throw Refusal{kBadRequest, error.what()};
  }
}

}  // namespace

Store::Store(const Path& folder, std::uint64_t max_unpacked_bytes, std::uint64_t kept_updates, kernels::Backend backend)
    : database_(database_in(folder)),
      max_unpacked_bytes_(max_unpacked_bytes),
      kept_updates_(kept_updates),
      backend_(std::move(backend)) {
  database_.atomically([&] {
    const std::int64_t format = run("PRAGMA user_version")[0][0].number;
    if (format >= 1 && format <= kStoreFormat) return;
    if (format != 0)
      fail(folder, fmt::format("is a store of format {}, and this Vestige reads up to format {}; update Vestige",
                               format, kStoreFormat));
    for (const std::string_view table : split(kTables, ";")) run(std::string(table).c_str());
  });
}

Database::Rows Store::run(const char* statement, const std::vector<Database::Argument>& arguments) {
  const std::lock_guard lock(database_mutex_);
  return database_.run(statement, arguments);
}

std::vector<std::string> Store::names() {
  const Database::Rows rows = run("SELECT DISTINCT map FROM updates ORDER BY map");
  std::vector<std::string> found(rows.size());
  std::ranges::transform(rows, found.begin(), [](const auto& row) { return row[0].bytes; });
  return found;
}

MapFacts Store::facts(const std::string& map, std::int64_t revision) {
  const std::lock_guard lock(database_mutex_);
  MapFacts result;
  for (const auto& last : run(kLastUpdate, {map}))
    result = {last[0].number, last[1].real, last[2].number, id_in(last[3])};
  for (const auto& row : run("SELECT revision, ids, length(vmap) FROM updates WHERE map = ? AND "
                             "revision > ? ORDER BY revision",
                             {map, revision}))
    result.updates.push_back({row[0].number, ids_in(row[1]), row[2].number});
  for (const auto& row : run("SELECT name, keeps_branch, revision FROM robots WHERE map = ? ORDER BY name", {map}))
    result.robots.push_back({row[0].bytes, row[1].number != 0, row[2].number});
  return result;
}

map::MapTotals Store::checked_totals(const map::TileSource& update) {
  if (map::unpacked_bytes(update) > max_unpacked_bytes_) {
    throw Refusal{
        kTooLarge,
        fmt::format(
            "the map unpacks to {} bytes, and the server takes {}; push it in parts, or raise `max_unpacked_bytes`",
            map::unpacked_bytes(update), max_unpacked_bytes_)};
  }
  const std::lock_guard lock(checking_);
  return as_sent([&] { return map::totals_of(update); });
}

Store::Pushed Store::push(const std::string& map, std::string bytes) {
  const Pushed pushed = add_update(map, std::move(bytes));
  try {
    if (kept_updates_ > 0 && revisions_after(map, 0).size() / 2 >= kept_updates_)
      compact(map, kept_updates_, kept_updates_);
  } catch (const OutputError&) {
    return pushed;  // It is on the disk, and the next push tries again.
  }
  return pushed;
}

Store::Pushed Store::add_update(const std::string& map, std::string bytes) {
  const MappedFile contents = MappedFile::holding(std::move(bytes));
  const map::Tiles update = as_sent([&] { return io::open_vmap(contents, "the body", backend_); });
  const std::int64_t most_count = checked_totals(*update).most_count;
  const std::set<MeasurementId>& ids = update->header.measurements;

  const std::lock_guard lock(database_mutex_);
  const Database::Rows rows = run(kLastUpdate, {map});
  const std::vector<Database::Column> last = rows.empty() ? std::vector<Database::Column>(5) : rows[0];
  if (!rows.empty() && last[1].real != update->header.voxel_m)
    throw Refusal{kBadRequest,
                  fmt::format("map {} has voxels of {} m, not {} m", map, last[1].real, update->header.voxel_m)};
  const auto held = std::ranges::count_if(ids, [&](const MeasurementId& id) {
    return !run("SELECT 1 FROM measurements WHERE map = ? AND id = ?", {map, blob_of(id)}).empty();
  });
  if (held == std::ssize(ids)) return {last[0].number, 0};
  if (held > 0) {
    throw Refusal{kConflict, fmt::format("the server has {} of these {} measurements, which would count twice; push "
                                         "only new ones, or use `keeps_branch`",
                                         held, ids.size())};
  }
  if (last[4].number + most_count > UINT32_MAX)
    throw Refusal{kBadRequest, "a voxel could then count more than 2^32 measurements"};
  const Pushed pushed{last[0].number + 1, std::ssize(ids)};
  database_.atomically([&] {
    MeasurementId digest = id_in(last[3]);
    std::string all_ids;
    for (const MeasurementId& id : ids) {
      all_ids += bytes_of(id);
      run("INSERT INTO measurements VALUES (?, ?)", {map, blob_of(id)});
      toggle(digest, id);
    }
    run("INSERT INTO updates VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        {map, pushed.revision, update->header.voxel_m, Database::Blob{all_ids}, blob_of(digest),
         last[2].number + pushed.new_measurements, last[4].number + most_count, Database::Blob{contents.bytes()}});
  });
  return pushed;
}

std::string Store::update(const std::string& map, std::int64_t revision) {
  Database::Rows rows = run("SELECT vmap FROM updates WHERE map = ? AND revision = ?", {map, revision});
  if (rows.empty() && revision > 0 && !revisions_after(map, revision).empty())
    throw Refusal{kCompacted, fmt::format("revision {} of map {} has been merged with others; list the updates again",
                                          revision, map)};
  if (rows.empty()) throw Refusal{kNotFound, fmt::format("map {} has no revision {}", map, revision)};
  return std::move(rows[0][0].bytes);
}

std::string Store::add_up(std::string start, const std::string& map, std::span<const std::int64_t> revisions) {
  constexpr std::size_t kBytesAtOnce = std::size_t{128} << 20;
  for (std::size_t next = 0; next < revisions.size();) {
    std::vector<map::Tiles> parts;
    const auto add = [&](std::string bytes) {
      parts.push_back(io::open_vmap(MappedFile::holding(std::move(bytes)), "the store", backend_));
    };
    if (!start.empty()) add(std::exchange(start, {}));
    for (std::size_t bytes = 0; next < revisions.size() && bytes < kBytesAtOnce; ++next) {
      std::string part = update(map, revisions[next]);
      bytes += part.size();
      add(std::move(part));
    }
    start = io::encode_vmap(*map::signed_sum(parts), backend_);
  }
  return start;
}

std::string Store::sum_of(const std::string& map, const std::vector<std::int64_t>& revisions) {
  if (revisions.size() == 1) return update(map, revisions[0]);
  const std::lock_guard lock(summing_);
  return add_up({}, map, revisions);
}

std::string Store::whole(const std::string& map) {
  const std::lock_guard lock(summing_);
  const Database::Rows last = run(kLastUpdate, {map});
  if (last.empty()) throw Refusal{kNotFound, fmt::format("nothing has been pushed to map {} yet", map)};
  Database::Rows cached = run("SELECT revision, vmap FROM sums WHERE map = ?", {map});
  if (cached.empty()) cached.emplace_back(2);
  const std::vector<std::int64_t> later = revisions_after(map, cached[0][0].number);
  std::string sum = add_up(std::move(cached[0][1].bytes), map, later);
  try {
    if (!later.empty() && sum.size() < kLargestBlob)
      run("REPLACE INTO sums VALUES (?, ?, ?)", {map, later.back(), Database::Blob{sum}});
  } catch (const OutputError&) {
    return sum;  // A full disk must not keep robots from the map.
  }
  return sum;
}

std::vector<std::int64_t> Store::revisions_after(const std::string& map, std::int64_t revision) {
  const Database::Rows rows =
      run("SELECT revision FROM updates WHERE map = ? AND revision > ? ORDER BY revision", {map, revision});
  std::vector<std::int64_t> revisions(rows.size());
  std::ranges::transform(rows, revisions.begin(), [](const auto& row) { return row[0].number; });
  return revisions;
}

MapCompaction Store::compact(const std::string& map, std::uint64_t kept, std::uint64_t fewest) {
  const std::lock_guard lock(summing_);
  std::vector<std::int64_t> old = revisions_after(map, 0);
  MapCompaction result{.updates = old.size()};
  old.resize(old.size() - std::min<std::size_t>(kept, old.size()));
  // A branch that held only a part of a merged update could not tell its own measurements from the server's.
  for (const auto& robot :
       run("SELECT name, revision FROM robots WHERE map = ? AND keeps_branch ORDER BY revision LIMIT 1", {map})) {
    if (std::erase_if(old, [&](std::int64_t revision) { return revision > robot[1].number; }) > 0)
      result.held_back_by = robot[0].bytes;
  }
  if (old.size() < std::max<std::uint64_t>(fewest, 2)) return result;
  const std::string sum = add_up({}, map, old);
  if (sum.size() >= kLargestBlob) return result;
  const std::lock_guard of_database(database_mutex_);
  database_.atomically([&] {
    const std::vector<Database::Column> last = run(kLastUpdate, {map}).at(0);
    std::string ids;
    for (const auto& row : run("SELECT ids FROM updates WHERE map = ? AND revision <= ?", {map, old.back()}))
      ids += row[0].bytes;
    run("DELETE FROM updates WHERE map = ? AND revision <= ?", {map, old.back()});
    run("DELETE FROM sums WHERE map = ?", {map});
    run("INSERT INTO updates VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        {map, last[0].number + 1, last[1].real, Database::Blob{ids}, Database::Blob{last[3].bytes}, last[2].number,
         last[4].number, Database::Blob{sum}});
    run("PRAGMA user_version = 2");
  });
  result.merged_updates = old.size();
  result.updates = revisions_after(map, 0).size();
  return result;
}

void Store::shrink() {
  run("VACUUM");
  run("PRAGMA wal_checkpoint(TRUNCATE)");
}

void Store::set_robot(const std::string& map, const std::string& robot, bool keeps_branch,
                      std::optional<std::int64_t> revision) {
  run("INSERT INTO robots VALUES (?1, ?2, ?3, max(?4, 0)) ON CONFLICT (map, name) DO UPDATE SET keeps_branch = ?3, "
      "revision = CASE WHEN ?4 < 0 THEN revision ELSE ?4 END",
      {map, robot, std::int64_t{keeps_branch ? 1 : 0}, revision.value_or(-1)});
}

void Store::remove_robot(const std::string& map, const std::string& robot) {
  run("DELETE FROM robots WHERE map = ? AND name = ?", {map, robot});
}

}  // namespace vestige::share
