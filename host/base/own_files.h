// Which files of an output folder Vestige wrote. Only those are ever replaced or removed.
#pragma once

#include <map>

#include "host/base/staged_folder.h"

namespace vestige {

class OwnFiles {
 public:
  /// From the folder's record, and from what a version that kept none has left there.
  explicit OwnFiles(Path folder);

  /// Paths are relative to the folder.
  [[nodiscard]] bool has(const Path& file) const { return digests_.contains(file); }

  /// Those that lie directly in the folder, and end in one of `extensions`.
  [[nodiscard]] std::vector<Path> ending_in(const std::vector<std::string_view>& extensions) const;

  /// Throws InputError if something else is in the place of `file`.
  void expect_room_for(const Path& file) const;

  /// For `StagedFolder::commit`: the staged files below `entries`, the own ones there that were not written again, and
  /// the new record. A file that was edited since it was written is kept, as NAME.kept.
  std::vector<Path> claim(const StagedFolder& staged, const std::vector<Path>& entries, const std::vector<Path>& named,
                          bool keeps_record);

 private:
  [[nodiscard]] bool is_edited(const Path& file) const;
  [[nodiscard]] Path set_aside(const StagedFolder& staged, const Path& file) const;

  Path folder_;
  std::map<Path, std::string> digests_;
};

/// What a command writes into one folder.
struct FolderEntries {
  const StagedFolder* staged;
  std::vector<Path> entries;  ///< Files and folders, whether or not they were written this time.
  std::vector<Path> named;    ///< Those that the user named one by one, and so may replace any file.
  bool keeps_record = true;
};

/// All, or none. Throws InputError if a file that Vestige did not write is in the way.
void commit_own_files(const std::vector<FolderEntries>& folders);

}  // namespace vestige
