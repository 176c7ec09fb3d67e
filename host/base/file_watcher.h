#pragma once

#include "host/base/file.h"

namespace vestige {

/// Learns what a job's result depends on, and what it is. Any thread may call it.
class FileWatcher {
 public:
  FileWatcher() = default;
  FileWatcher(const FileWatcher&) = delete;
  FileWatcher& operator=(const FileWatcher&) = delete;
  virtual ~FileWatcher() = default;

  /// `path` is about to be read, or was looked for and is not there.
  virtual void note_input(const Path& path) = 0;

  /// What `list_files` gave.
  virtual void note_listing(const Path& folder, const std::vector<std::string_view>& extensions,
                            const std::vector<Path>& files) = 0;

  /// A file or a folder has been put in its place.
  virtual void note_output(const Path& path) = 0;

  /// The process's one, if it has any.
  static inline FileWatcher* current = nullptr;
};

inline void note_input(const Path& path) {
  if (FileWatcher::current != nullptr) FileWatcher::current->note_input(path);
}

}  // namespace vestige
