#pragma once

#include <functional>

#include "host/base/file.h"

namespace vestige {

/// Throws OutputError.
void flush_to_disk(const Path& path);

/// A file that is read, changed and written again. One process holds it at a time; the others wait.
class KeptFile {
 public:
  explicit KeptFile(Path file);
  KeptFile(const KeptFile&) = delete;
  KeptFile& operator=(const KeptFile&) = delete;
  ~KeptFile();

  [[nodiscard]] const Path& path() const { return file_; }
  [[nodiscard]] bool exists() const;

  /// `write` gets a path with the same extension. After a kill or a power cut the file is the old or the new one.
  void replace(const std::function<void(const Path& temporary)>& write) const;

 private:
  [[nodiscard]] Path hidden(std::string_view prefix) const;

  Path file_;
  int lock_ = -1;
};

}  // namespace vestige
