#include "host/share/database.h"

#include <sqlite3.h>

#include "vestige/error.h"

namespace vestige::share {
namespace {

int bind_to(sqlite3_stmt* statement, int place, const Database::Argument& argument) {
  if (const auto* number = std::get_if<std::int64_t>(&argument)) return sqlite3_bind_int64(statement, place, *number);
  if (const auto* real = std::get_if<double>(&argument)) return sqlite3_bind_double(statement, place, *real);
  if (const auto* text = std::get_if<std::string_view>(&argument))
    return sqlite3_bind_text64(statement, place, text->data(), text->size(), nullptr, SQLITE_UTF8);
  const std::string_view bytes = std::get<Database::Blob>(argument).bytes;
  return sqlite3_bind_blob64(statement, place, bytes.data(), bytes.size(), nullptr);
}

Database::Column column_of(sqlite3_stmt* statement, int i) {
  const int type = sqlite3_column_type(statement, i);
  if (type != SQLITE_TEXT && type != SQLITE_BLOB)
    return {sqlite3_column_int64(statement, i), sqlite3_column_double(statement, i)};
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement, i));
  return {.bytes = {bytes, bytes + sqlite3_column_bytes(statement, i)}};
}

}  // namespace

Database::Database(Path file) : file_(std::move(file)) {
  constexpr int kWaitMs = 2000;  // For a server that is just ending.
  sqlite3* handle = nullptr;
  const int status = sqlite3_open(std::filesystem::absolute(file_).c_str(), &handle);
  handle_.reset(handle, sqlite3_close);
  check(status);
  sqlite3_busy_timeout(handle, kWaitMs);
  for (const char* setting : {"PRAGMA locking_mode = EXCLUSIVE", "PRAGMA journal_mode = WAL",
                              "PRAGMA synchronous = FULL", "PRAGMA journal_size_limit = 16777216"})
    run(setting);
}

void Database::check(int status) const {
  if (status == SQLITE_OK || status == SQLITE_DONE) return;
  if (status == SQLITE_BUSY) fail(file_, "is in use by another server");
  if (status == SQLITE_NOTADB) fail(file_, "is not a store of maps");
  throw OutputError(file_.string() + ": " + sqlite3_errmsg(handle_.get()));
}

Database::Rows Database::run(const char* statement, const std::vector<Argument>& arguments) {
  sqlite3_stmt* prepared = nullptr;
  check(sqlite3_prepare_v2(handle_.get(), statement, -1, &prepared, nullptr));
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> owner(prepared, sqlite3_finalize);
  for (int i = 0; i < std::ssize(arguments); ++i) check(bind_to(prepared, i + 1, arguments[i]));
  Rows rows;
  int status = sqlite3_step(prepared);
  for (; status == SQLITE_ROW; status = sqlite3_step(prepared)) {
    std::vector<Column>& row = rows.emplace_back(sqlite3_column_count(prepared));
    for (int i = 0; i < std::ssize(row); ++i) row[i] = column_of(prepared, i);
  }
  check(status);
  return rows;
}

void Database::roll_back() { sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr); }

}  // namespace vestige::share
