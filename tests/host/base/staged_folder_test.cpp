#include "host/base/staged_folder.h"

#include "tests/support/expect_error.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

namespace fs = std::filesystem;

std::string contents(const Path& file) { return std::string(MappedFile(file).bytes()); }

TEST(StagedFolder, LeavesNothingWithoutACommit) {
  const test::TemporaryFolder folder;
  {
    const StagedFolder staged(folder / "out");
    write_file(staged.path_for("a/b.txt"), "half");
  }
  EXPECT_FALSE(fs::exists(folder / "out"));
}

TEST(StagedFolder, ReplacesItsOwnEntriesWholeAndNoOthers) {
  test::TemporaryFolder folder;
  folder.write("targets/a/stale.jpg", "old");
  folder.write("targets/b/kept.jpg", "old");
  folder.write("notes.txt", "mine");
  {
    const StagedFolder staged(folder.path());
    write_file(staged.path_for("targets/a/new.jpg"), "new");
    EXPECT_FALSE(fs::exists(folder / "targets/a/new.jpg"));
    staged.commit({"targets/a"});
  }
  EXPECT_EQ(contents(folder / "targets/a/new.jpg"), "new");
  EXPECT_FALSE(fs::exists(folder / "targets/a/stale.jpg"));
  EXPECT_EQ(contents(folder / "targets/b/kept.jpg"), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 2);
}

TEST(StagedFolder, PutsTheOldEntriesBackIfACommitFails) {
  test::TemporaryFolder folder;
  folder.write("report.json", "old");
  folder.write("targets", "a file where a folder is needed");
  const StagedFolder staged(folder.path());
  write_file(staged.path_for("report.json"), "new");
  write_file(staged.path_for("targets/a/x"), "new");
  EXPECT_ERROR(staged.commit({"report.json", "targets/a"}), OutputError, "targets/a");
  EXPECT_EQ(contents(folder / "report.json"), "old");
}

TEST(OutputFile, AFullDiskIsAnError) { EXPECT_ERROR(write_file("/dev/full", "text"), OutputError, "No space left"); }

}  // namespace
}  // namespace vestige::io
