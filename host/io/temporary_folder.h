#pragma once

#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "host/io/file.h"
#include "vestige/error.h"

namespace vestige::io {

/// A new folder in $TMPDIR, or else in /tmp, which goes with this object.
class TemporaryFolder {
 public:
  TemporaryFolder() {
    const char* chosen = std::getenv("TMPDIR");
    const Path parent = chosen != nullptr && *chosen != 0 ? chosen : "/tmp";
    std::string pattern = parent / "vestige-XXXXXX";
    if (mkdtemp(pattern.data()) == nullptr) {
      throw OutputError("cannot make a folder in " + parent.string() + ": " + std::strerror(errno) +
                        "; set TMPDIR to another");
    }
    path_ = pattern;
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const Path& path() const { return path_; }
  Path operator/(const std::string& name) const { return path_ / name; }

 private:
  Path path_;
};

}  // namespace vestige::io
