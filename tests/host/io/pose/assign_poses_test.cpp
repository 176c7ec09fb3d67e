#include "host/io/pose/assign_poses.h"

#include <fmt/format.h>

#include "tests/support/expect_error.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class AssignPoses : public testing::Test {
 protected:
  /// Each row's x is its place in the file. Returns those of the scans.
  std::vector<int> rows_for(const std::vector<std::string>& scans, const std::vector<std::string>& row_starts,
                            const std::string& heading = "", const std::vector<std::string>& own_names = {}) {
    std::string text = heading;
    for (std::size_t i = 0; i < row_starts.size(); ++i)
      text += fmt::format("{} {}.0 0.5 0.5 0 0 0 1\n", row_starts[i], i);
    return rows_in(text, scans, own_names);
  }

  std::vector<int> rows_in(const std::string& text, const std::vector<std::string>& scans,
                           const std::vector<std::string>& own_names = {}) {
    warnings_.clear();
    const Path file = folder_.write("poses.txt", text);
    std::vector<int> rows;
    for (const auto& pose : assign_poses(scans, read_poses(file, warnings_).poses, file, warnings_, own_names))
      rows.push_back(static_cast<int>(pose.value().translation().x()));
    return rows;
  }

  test::TemporaryFolder folder_;
  std::vector<std::string> warnings_;
};

TEST_F(AssignPoses, OneUnmatchedNameIsRefusedAndNamed) {
  EXPECT_ERROR(rows_for({"a.xyz", "b_clean.xyz", "c.xyz"}, {"c", "a", "b"}), InputError,
               "none is named for 'b_clean.xyz'");
  EXPECT_ERROR(rows_for({"east_1.ply", "west_2.ply"}, {"east_1", "east_2"}), InputError, "'west_2.ply'");
  EXPECT_ERROR(rows_for({"s1.ply", "s2.ply", "s4.ply"}, {"pose3", "pose2", "pose1"}), InputError, "'s4.ply'");
  EXPECT_ERROR(rows_for({"a.xyz", "b.xyz"}, {"b", "a", "a"}), InputError, "'a.xyz' fits several");
}

TEST_F(AssignPoses, NamesCountWhereverTheyStand) {
  EXPECT_THAT(rows_for({"a.xyz", "b.xyz"}, {"1 b", "2 a"}, "Nr Scan name x y z qx qy qz qw\n"), ElementsAre(1, 0));
  EXPECT_THAT(rows_for({"scan_01.ply", "scan_02.ply"}, {"Scan 2", "Scan 1"}), ElementsAre(1, 0));
  EXPECT_THAT(rows_for({"st.1.ply", "st.2.ply"}, {"st.2", "st.1"}), ElementsAre(1, 0));
  EXPECT_THAT(rows_for({"x/a/scan.ply", "x/b/scan.ply"}, {"b\\scan.ply", "a\\scan.ply"}), ElementsAre(1, 0));
  EXPECT_THAT(rows_for({"site.e57#0", "site.e57#1"}, {"north aisle", "Nave"}, "", {"Nave", "North aisle"}),
              ElementsAre(1, 0));
  EXPECT_THAT(rows_for({"scan1_v2.ply", "scan2_v2.ply"}, {"pose2", "pose1"}), ElementsAre(1, 0));
  const auto matrix = [](int x) { return fmt::format("1 0 0 {}\n0 1 0 0\n0 0 1 0\n0 0 0 1\n", x); };
  EXPECT_THAT(rows_in("north aisle\n" + matrix(0) + "# nave\n" + matrix(1), {"nave.ply", "north aisle.ply"}),
              ElementsAre(1, 0));
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(AssignPoses, NamedPosesThatGoByOrderOrNumberGetAWarning) {
  EXPECT_THAT(rows_for({"a.xyz", "b.xyz"}, {"first", "second"}), ElementsAre(0, 1));
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("go by order")));
  EXPECT_THAT(rows_for({"s1.xyz", "s2.xyz"}, {"pose1", "pose0"}), ElementsAre(1, 0));
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("numbered otherwise")));
  EXPECT_THAT(rows_for({"s1.xyz", "s2.xyz", "s3.xyz"}, {"3", "1", "2"}), ElementsAre(1, 2, 0));
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("numbers of their rows")));
  EXPECT_THAT(rows_for({"a.xyz", "b.xyz"}, {"", ""}), ElementsAre(0, 1));
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(AssignPoses, AHeadingOfAnglesIsRefused) {
  EXPECT_ERROR(rows_in("time x y z roll pitch yaw\n1 1 2 3 0 0 1\n", {"a.xyz"}), InputError,
               "does not name a position and a quaternion");
}

}  // namespace
}  // namespace vestige::io
