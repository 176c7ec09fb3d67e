#include "host/base/kept_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "host/base/cleanup.h"
#include "host/base/file_watcher.h"

namespace vestige {

void flush_to_disk(const Path& path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const int cause = descriptor < 0 || ::fsync(descriptor) != 0 ? errno : 0;
  if (descriptor >= 0) ::close(descriptor);
  if (cause != 0 && cause != EINVAL) fail_to_write(path, cause);
}

KeptFile::KeptFile(Path file) : file_(std::move(file)) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  if (fs::exists(file_, ignored) && !fs::is_regular_file(file_, ignored)) fail(file_, "is not a plain file");
  if (fs::is_symlink(file_, ignored)) file_ = fs::weakly_canonical(file_, ignored);
  fs::create_directories(file_.parent_path(), ignored);
  lock_ = ::open(hidden(".lock-").c_str(), O_RDONLY | O_CREAT | O_CLOEXEC, 0666);
  if (lock_ < 0) fail_to_write(file_, errno);
  while (::flock(lock_, LOCK_EX) != 0 && errno == EINTR) {
  }
}

KeptFile::~KeptFile() { ::close(lock_); }

bool KeptFile::exists() const {
  std::error_code ignored;
  return std::filesystem::exists(file_, ignored);
}

Path KeptFile::hidden(std::string_view prefix) const {
  return file_.parent_path() / std::string(prefix).append(file_.filename().string());
}

void KeptFile::replace(const std::function<void(const Path& temporary)>& write) const {
  const Path temporary = hidden(kStagingMark);
  const Cleanup remove_temporary([&] { ::unlink(temporary.c_str()); });
  write(temporary);
  flush_to_disk(temporary);
  if (::rename(temporary.c_str(), file_.c_str()) != 0) fail_to_write(file_, errno);
  if (FileWatcher::current != nullptr) FileWatcher::current->note_output(file_);
  flush_to_disk(file_.parent_path() / ".");
}

}  // namespace vestige
