#pragma once

#include "host/base/cleanup.h"
#include "host/base/file.h"

namespace vestige {

/// A new folder that goes with this object, or when the program is interrupted. Throws OutputError.
class TemporaryFolder {
 public:
  /// In $TMPDIR, or else in /tmp.
  TemporaryFolder();

  /// `parent` is made if it is missing, and then goes too unless something else has come into it.
  TemporaryFolder(const Path& parent, const std::string& prefix);

  [[nodiscard]] const Path& path() const { return path_; }
  Path operator/(const Path& name) const { return path_ / name; }

 private:
  void remove() const;

  Path path_;
  std::vector<Path> made_parents_;  // The innermost first.
  Cleanup cleanup_{[this] { remove(); }};
};

}  // namespace vestige
