#include "host/io/staged_folder.h"

#include <algorithm>
#include <cstdlib>

#include "vestige/error.h"

namespace vestige::io {
namespace fs = std::filesystem;
namespace {

void check(const std::error_code& error, const Path& path) {
  if (error) throw OutputError("cannot write " + path.string() + ": " + error.message());
}

bool is_there(const Path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

}  // namespace

StagedFolder::StagedFolder(Path destination) : destination_(std::move(destination)) {
  std::error_code error;
  made_destination_ = fs::create_directories(destination_, error);
  check(error, destination_);
  std::string pattern = destination_ / ".partial-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) check({errno, std::generic_category()}, destination_);
  staging_ = pattern;
}

StagedFolder::~StagedFolder() {
  std::error_code ignored;
  fs::remove_all(staging_, ignored);
  if (made_destination_) fs::remove(destination_, ignored);  // Only if it is still empty.
}

Path StagedFolder::path_for(const Path& relative) const {
  Path path = staging_ / "new" / relative;
  std::error_code error;
  fs::create_directories(path.parent_path(), error);
  check(error, destination_ / relative);
  return path;
}

void StagedFolder::commit(const std::vector<Path>& entries) const {
  std::vector<std::pair<Path, Path>> moves;
  const auto move = [&](const Path& from, const Path& to, const Path& entry) {
    if (!is_there(from)) return;
    std::error_code error;
    fs::create_directories(to.parent_path(), error);
    if (!error) fs::rename(from, to, error);
    if (!error) {
      moves.emplace_back(from, to);
      return;
    }
    std::error_code ignored;
    for (auto undo = moves.rbegin(); undo != moves.rend(); ++undo) fs::rename(undo->second, undo->first, ignored);
    check(error, destination_ / entry);
  };
  for (const Path& entry : entries) {
    move(destination_ / entry, staging_ / "old" / entry, entry);
    move(staging_ / "new" / entry, destination_ / entry, entry);
  }
}

bool is_within(const Path& file, const Path& folder) {
  std::error_code ignored;
  const Path inner = fs::weakly_canonical(fs::absolute(file), ignored);
  const Path outer = fs::weakly_canonical(fs::absolute(folder), ignored);
  return !outer.empty() && std::mismatch(outer.begin(), outer.end(), inner.begin(), inner.end()).first == outer.end();
}

}  // namespace vestige::io
