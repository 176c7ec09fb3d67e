#include "host/base/own_files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <list>
#include <set>

#include "host/base/digest.h"
#include "host/base/unrecorded_files.h"

namespace vestige {
namespace fs = std::filesystem;
namespace {

constexpr const char* kNoDigest = "-";

Path record_file() { return Path(kStagesFolder) / "outputs"; }

/// Unlike `is_there`, it does not make the path an input of a batch's job.
fs::file_type type_of(const Path& path) {
  std::error_code ignored;
  return fs::symlink_status(path, ignored).type();
}

/// Relative to `root`. Links count as files.
std::set<Path> files_below(const Path& root, const Path& entry) {
  std::error_code error;
  if (!fs::is_directory(root / entry, error))
    return type_of(root / entry) == fs::file_type::not_found ? std::set<Path>() : std::set{entry};
  std::set<Path> files;
  for (fs::recursive_directory_iterator at(root / entry, fs::directory_options::skip_permission_denied, error), end;
       !error && at != end; at.increment(error)) {
    if (type_of(at->path()) != fs::file_type::directory)
      files.insert(entry / at->path().lexically_relative(root / entry));
  }
  return files;
}

/// Reports hold run times, which would make the record differ from run to run.
std::string digest_text(const Path& file) {
  const bool is_report = extension_of(file) == ".html" || (extension_of(file) == ".json" && file.stem() != "plan");
  return is_report ? kNoDigest : to_hex(digest_of_file(file));
}

/// Two slashes stand for a line break in a name, since no path here has them.
std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

/// Two commands may write into one folder at once, and each adds to its record.
class FolderLock {
 public:
  explicit FolderLock(const Path& folder) : descriptor_(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)) {
    while (descriptor_ >= 0 && ::flock(descriptor_, LOCK_EX) != 0 && errno == EINTR) {
    }
  }
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock() {
    if (descriptor_ >= 0) ::close(descriptor_);
  }

 private:
  int descriptor_;
};

}  // namespace

OwnFiles::OwnFiles(Path folder) : folder_(std::move(folder)) {
  std::ifstream record(folder_ / record_file());
  for (std::string digest, name; std::getline(record, digest, ' ') && std::getline(record, name);) {
    const Path file = replaced(name, "//", "\n");
    if (type_of(folder_ / file) == fs::file_type::regular) digests_[file] = digest;
  }
  for (const Path& file : unrecorded_files(folder_, [this](const Path& marker) { return has(marker); }))
    digests_.emplace(file, kNoDigest);
}

std::vector<Path> OwnFiles::ending_in(const std::vector<std::string_view>& extensions) const {
  std::vector<Path> files;
  for (const auto& [file, digest] : digests_) {
    if (!file.has_parent_path() && std::ranges::count(extensions, extension_of(file)) > 0) files.push_back(file);
  }
  return files;
}

void OwnFiles::expect_room_for(const Path& file) const {
  const fs::file_type type = type_of(folder_ / file);
  if (!has(file) && type != fs::file_type::not_found && type != fs::file_type::none)
    fail(folder_ / file, "is in the way of an output, and Vestige did not write it; move it, or choose another output");
}

bool OwnFiles::is_edited(const Path& file) const {
  const std::string& digest = digests_.at(file);
  return digest != kNoDigest && digest != digest_text(folder_ / file);
}

Path OwnFiles::set_aside(const StagedFolder& staged, const Path& file) const {
  Path kept = Path(file) += ".kept";
  for (int number = 2; type_of(folder_ / kept) != fs::file_type::not_found; ++number)
    kept = Path(file) += "." + std::to_string(number) + ".kept";
  link_or_copy(folder_ / file, staged.path_for(kept));
  return kept;
}

std::vector<Path> OwnFiles::claim(const StagedFolder& staged, const std::vector<Path>& entries,
                                  const std::vector<Path>& named, bool keeps_record) {
  std::vector<Path> moves;
  std::vector<Path> fresh;
  for (const Path& entry : entries) {
    const std::set<Path> written = files_below(staged.root(), entry);
    for (const Path& file : written) {
      if (std::ranges::count(named, file) == 0) expect_room_for(file);
    }
    for (const Path& file : files_below(folder_, entry)) {
      if (!has(file)) continue;
      if (is_edited(file)) moves.push_back(set_aside(staged, file));
      if (!written.contains(file)) moves.push_back(file);
      digests_.erase(file);
    }
    for (const Path& file : written) digests_[file] = keeps_record ? digest_text(staged.root() / file) : kNoDigest;
    std::ranges::copy(written, std::back_inserter(fresh));
  }
  if (keeps_record) {
    std::string text;
    for (const auto& [file, digest] : digests_) text += digest + " " + replaced(file, "\n", "//") + "\n";
    write_file(staged.path_for(moves.emplace_back(record_file())), text);
  }
  // After the record, so that a run that is killed halfway leaves no file of its own unknown.
  std::ranges::copy(fresh, std::back_inserter(moves));
  return moves;
}

void commit_own_files(const std::vector<FolderEntries>& folders) {
  std::list<FolderLock> locks;
  std::vector<std::pair<const StagedFolder*, std::vector<Path>>> moves;
  for (const auto& [staged, entries, named, keeps_record] : folders) {
    if (!keeps_record && entries == named) {
      moves.emplace_back(staged, entries);
      continue;
    }
    if (locks.empty()) locks.emplace_back(staged->destination());
    moves.emplace_back(staged, OwnFiles(staged->destination()).claim(*staged, entries, named, keeps_record));
  }
  StagedFolder::commit_together(moves);
  for (const auto& [staged, files] : moves) {
    for (const Path& file : files) {
      // Only a folder that is empty now goes.
      for (Path parent = file.parent_path(); !parent.empty() && ::rmdir((staged->destination() / parent).c_str()) == 0;)
        parent = parent.parent_path();
    }
  }
}

}  // namespace vestige
