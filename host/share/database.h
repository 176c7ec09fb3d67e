// SQLite, with every value bound and every failure thrown as OutputError.
#pragma once

#include <variant>

#include "host/base/file.h"

struct sqlite3;  // NOLINT(readability-identifier-naming): SQLite's name.

namespace vestige::share {

class Database {
 public:
  struct Blob {
    std::string_view bytes;
  };
  using Argument = std::variant<std::int64_t, double, std::string_view, Blob>;

  /// Each column has a number and a real, or else its text or bytes.
  struct Column {
    std::int64_t number = 0;
    double real = 0;
    std::string bytes;
  };
  using Rows = std::vector<std::vector<Column>>;

  /// Throws InputError if another process has it, or it is no database.
  explicit Database(Path file);

  Rows run(const char* statement, const std::vector<Argument>& arguments = {});

  /// All of `work` is on the disk when this returns, or none of it is.
  template <class Work>
  void atomically(Work work) {
    run("BEGIN IMMEDIATE");
    try {
      work();
      run("COMMIT");
    } catch (...) {
      roll_back();
      throw;
    }
  }

 private:
  void check(int status) const;
  void roll_back();

  Path file_;
  std::shared_ptr<sqlite3> handle_;
};

}  // namespace vestige::share
