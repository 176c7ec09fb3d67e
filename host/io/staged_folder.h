#pragma once

#include "host/io/file.h"

namespace vestige::io {

/// Results are written to a hidden folder inside their destination, and moved into place when all are whole.
/// Without a `commit`, the destination stays as it was.
class StagedFolder {
 public:
  explicit StagedFolder(Path destination);
  StagedFolder(const StagedFolder&) = delete;
  StagedFolder& operator=(const StagedFolder&) = delete;
  ~StagedFolder();

  /// Where to write what will be `destination / relative`. Its folder exists.
  [[nodiscard]] Path path_for(const Path& relative) const;

  /// Each entry, a file or a folder, takes the place of the one with its name; if it was never written, the old one
  /// goes. All else in the destination stays.
  void commit(const std::vector<Path>& entries) const;

 private:
  Path destination_;
  Path staging_;
  bool made_destination_ = false;
};

/// Whether `file` is `folder` or lies below it, once links are followed.
bool is_within(const Path& file, const Path& folder);

}  // namespace vestige::io
