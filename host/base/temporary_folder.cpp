#include "host/base/temporary_folder.h"

#include <unistd.h>

#include <cstdlib>
#include <cstring>

#include "vestige/error.h"

namespace vestige {

TemporaryFolder::TemporaryFolder() {
  const char* chosen = std::getenv("TMPDIR");
  const Path parent = chosen != nullptr && *chosen != 0 ? chosen : "/tmp";
  std::string pattern = parent / "vestige-XXXXXX";
  const auto held = hold_off_interruption();
  if (mkdtemp(pattern.data()) == nullptr) {
    throw OutputError("cannot make a folder in " + parent.string() + ": " + std::strerror(errno) +
                      "; set TMPDIR to another");
  }
  path_ = pattern;
}

TemporaryFolder::TemporaryFolder(const Path& parent, const std::string& prefix) {
  const auto held = hold_off_interruption();
  for (Path missing = parent; missing.has_relative_path() && !is_there(missing); missing = missing.parent_path())
    made_parents_.push_back(missing);
  std::error_code error;
  // Another process that made the parent may remove it just now.
  for (int tries = 0; tries < 3 && path_.empty(); ++tries) {
    std::filesystem::create_directories(parent, error);
    std::string pattern = parent / (prefix + "XXXXXX");
    if (!error && mkdtemp(pattern.data()) == nullptr) error = {errno, std::generic_category()};
    if (!error) path_ = pattern;
  }
  if (error) fail_to_write(parent, error.value());
}

void TemporaryFolder::remove() const {
  // In an interruption, other threads still add files.
  for (int tries = 0; tries < 20 && !path_.empty(); ++tries) {
    std::error_code error;
    std::filesystem::remove_all(path_, error);
    if (!error) break;
  }
  for (const Path& parent : made_parents_) ::rmdir(parent.c_str());
}

}  // namespace vestige
