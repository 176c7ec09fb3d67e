#pragma once

#include "host/base/temporary_folder.h"

namespace vestige {

/// In an output folder: the record of what was written there, and what a later survey resumes from.
constexpr std::string_view kStagesFolder = ".stages";

/// Results are written to a hidden folder inside their destination, and moved into place when all are whole.
/// Without a `commit`, the destination stays as it was. It removes what killed runs on this machine left there.
class StagedFolder {
 public:
  explicit StagedFolder(Path destination);
  StagedFolder(const StagedFolder&) = delete;
  StagedFolder& operator=(const StagedFolder&) = delete;
  ~StagedFolder();

  [[nodiscard]] const Path& destination() const { return destination_; }

  /// What will be in `destination` is written below it.
  [[nodiscard]] Path root() const { return staging_ / "new"; }

  /// Where to write what will be `destination / relative`. Its folder exists.
  [[nodiscard]] Path path_for(const Path& relative) const;

  /// Each entry, a file or a folder, takes the place of the one with its name; if it was never written, the old one
  /// goes. All else in the destination stays. It does not ask whose the old one is: `commit_own_files` does.
  void commit(const std::vector<Path>& entries) const { commit_together({{this, entries}}); }

  /// All, or none.
  static void commit_together(const std::vector<std::pair<const StagedFolder*, std::vector<Path>>>& parts);

 private:
  struct Move {
    Path from, to;
    bool is_swap;
  };
  using Moves = std::vector<Move>;

  void move_in(const Path& entry, Moves& moves) const;

  Path destination_;
  TemporaryFolder staging_;
  int lock_ = -1;
};

/// A hard link takes no room, but not every file system has them.
void link_or_copy(const Path& from, const Path& to);

/// Whether `file` is `folder` or lies below it, once links are followed.
bool is_within(const Path& file, const Path& folder);

}  // namespace vestige
