#include "host/base/staged_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "host/base/file_watcher.h"

namespace vestige {
namespace fs = std::filesystem;
namespace {

/// With the machine's name, since a lock on a folder may not reach the other nodes of a cluster.
std::string staging_prefix() {
  char host[256] = {};
  ::gethostname(host, sizeof host - 1);
  std::string name = host;
  std::ranges::replace(name, '/', '-');
  return std::string(kStagingMark) + name + "+";
}

/// Returns the descriptor that holds the lock, or -1.
int try_to_lock(const Path& folder) {
  const int descriptor = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
  if (descriptor < 0 || ::flock(descriptor, LOCK_EX | LOCK_NB) == 0) return descriptor;
  ::close(descriptor);
  return -1;
}

/// A folder is locked before it has `new`. One that has `old` may hold the only copy of an earlier output.
void remove_leftovers_of_killed_runs(const Path& destination) {
  const std::string prefix = staging_prefix();
  std::error_code error;
  for (fs::directory_iterator entry(destination, error), end; !error && entry != end; entry.increment(error)) {
    const Path& folder = entry->path();
    if (!folder.filename().string().starts_with(prefix) || !is_there(folder / "new")) continue;
    const int lock = try_to_lock(folder);
    if (lock < 0) continue;
    std::error_code ignored;
    if (!is_there(folder / "old")) fs::remove_all(folder, ignored);
    ::close(lock);
  }
}

bool swap_entries(const Path& a, const Path& b) {
  return ::renameat2(AT_FDCWD, a.c_str(), AT_FDCWD, b.c_str(), RENAME_EXCHANGE) == 0;
}

}  // namespace

StagedFolder::StagedFolder(Path destination)
    : destination_(std::move(destination)), staging_(destination_, staging_prefix()) {
  remove_leftovers_of_killed_runs(destination_);
  lock_ = try_to_lock(staging_.path());
}

StagedFolder::~StagedFolder() {
  if (lock_ >= 0) ::close(lock_);
}

Path StagedFolder::path_for(const Path& relative) const {
  Path path = root() / relative;
  std::error_code error;
  const auto held = hold_off_interruption();
  fs::create_directories(path.parent_path(), error);
  if (error) fail_to_write(destination_ / relative, error.value());
  return path;
}

void StagedFolder::move_in(const Path& entry, Moves& moves) const {
  const Path fresh = root() / entry;
  const Path place = destination_ / entry;
  // A swap leaves no moment without the entry, but not every file system can do it.
  if (swap_entries(fresh, place)) return moves.push_back({fresh, place, true});
  for (const auto& [from, to] : {std::pair{place, staging_ / "old" / entry}, std::pair{fresh, place}}) {
    if (!is_there(from)) continue;
    std::error_code error;
    fs::create_directories(to.parent_path(), error);
    if (!error) fs::rename(from, to, error);
    if (error) fail_to_write(place, error.value());
    moves.push_back({from, to, false});
  }
}

void StagedFolder::commit_together(const std::vector<std::pair<const StagedFolder*, std::vector<Path>>>& parts) {
  const auto held = hold_off_interruption();
  Moves moves;
  try {
    for (const auto& [folder, entries] : parts) {
      for (const Path& entry : entries) folder->move_in(entry, moves);
    }
  } catch (...) {
    for (auto move = moves.rbegin(); move != moves.rend(); ++move) {
      if (!move->is_swap || !swap_entries(move->to, move->from)) ::rename(move->to.c_str(), move->from.c_str());
    }
    throw;
  }
  for (const Move& move : moves) {
    if (FileWatcher::current != nullptr) FileWatcher::current->note_output(move.to);
  }
}

void link_or_copy(const Path& from, const Path& to) {
  std::error_code error;
  fs::create_hard_link(from, to, error);
  if (error) write_file(to, MappedFile(from).bytes());
}

bool is_within(const Path& file, const Path& folder) {
  std::error_code ignored;
  const Path inner = fs::weakly_canonical(fs::absolute(file), ignored);
  const Path outer = fs::weakly_canonical(fs::absolute(folder), ignored);
  return !outer.empty() && std::mismatch(outer.begin(), outer.end(), inner.begin(), inner.end()).first == outer.end();
}

}  // namespace vestige
