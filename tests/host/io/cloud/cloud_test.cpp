#include <rapidcheck.h>

#include "host/io/cloud/pcd.h"
#include "host/io/mesh/ply_mesh.h"
#include "tests/support/expect_error.h"
#include "tests/support/real_data.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

using namespace std::string_literals;
using test::RealData;

const std::string kPcdHeader = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\n";
const std::string kAsciiPcd =
    "# comment\nFIELDS Intensity _ X Y Z rgb\nSIZE 4 1 8 8 8 4\nTYPE F U F F F U\nCOUNT 1 2 1 1 1 1\nPOINTS 4\nDATA "
    "ascii\n"
    "7 0 0 500000.001 5400000.002 3 16711935\n1 0 0 nan nan nan 0\n\n2 0 0 0 0 0 0\n9 0 0 -1,5 2 3 255\n";

TEST(Pcd, ReadsFieldsInAnyOrderAndCountsMissedReturns) {
  test::TemporaryFolder folder;
  const CloudFile read = read_cloud(folder.write("a.PCD", kAsciiPcd));
  EXPECT_THAT(read.cloud.points_m, testing::ElementsAre(Vector3(500000.001, 5400000.002, 3), Vector3(-1.5, 2, 3)));
  EXPECT_THAT(read.cloud.intensity, testing::ElementsAre(7, 9));
  EXPECT_THAT(read.cloud.colors, testing::ElementsAre(Rgb{255, 0, 255}, Rgb{0, 0, 255}));
  EXPECT_EQ(read.dropped, 2);
}

TEST(Pcd, ReadsWhatItWrites) {
  const test::TemporaryFolder folder;
  const Cloud cloud{.points_m = {{1, 2, 3}, {-0.5, 0.25, 10}}};
  write_cloud(folder / "a.pcd", cloud);
  EXPECT_EQ(read_cloud(folder / "a.pcd").cloud.points_m, cloud.points_m);
}

TEST(Clouds, AFolderGivesEveryKindOfXyzFile) {
  test::TemporaryFolder folder;
  for (const char* name : {"a.xyz", "b.XYZI", "c.xyzn", "d.xyzrgb", "notes.txt"}) folder.write(name, "1 2 3\n");
  std::vector<std::string> warnings;
  EXPECT_EQ(list_clouds(folder.path(), warnings).size(), 4);
}

TEST(Ply, ReadsBigEndianVerticesAfterAnotherElement) {
  test::TemporaryFolder folder;
  const std::string bytes =
      "ply\r\nformat binary_big_endian 1.0\r\nelement camera 1\r\nproperty list uchar short v\r\nelement vertex 1\r\n"
      "property short x\r\nproperty float y\r\nproperty uchar z\r\nend_header\r\n"
      "\x02\0\0\0\0\xff\xfe\x3f\xc0\0\0\x0a"s;
  EXPECT_THAT(read_cloud(folder.write("a.ply", bytes)).cloud.points_m, testing::ElementsAre(Vector3(-2, 1.5, 10)));
}

TEST(CloudFile, BadFilesGetTheirCause) {
  test::TemporaryFolder folder;
  const auto read = [&](const std::string& name, const std::string& bytes) { read_cloud(folder.write(name, bytes)); };
  EXPECT_ERROR(read("a.pcd", ""), InputError, "a.pcd: is empty");
  EXPECT_ERROR(read("a.pcd", kPcdHeader + "POINTS 99999999999999\nDATA binary\nabc"), InputError, "is cut off");
  EXPECT_ERROR(read("a.pcd", kPcdHeader + "POINTS 9\nDATA binary_compressed\n\1\0\0\0\xff\xff\xff\x7f."s), InputError,
               "is cut off");
  EXPECT_ERROR(read("a.pcd", kPcdHeader + "POINTS 2\nDATA ascii\n1 2 3\n1 x 3\n"), InputError,
               "a.pcd:7: expected a number");
  EXPECT_ERROR(read("a.pcd", kPcdHeader + "POINTS 0\nDATA ascii\n"), InputError, "no valid point");
  EXPECT_ERROR(read("a.ply",
                    "ply\nformat binary_little_endian 1.0\nelement vertex 99999999999999\nproperty float x\n"
                    "property float y\nproperty float z\nend_header\nabcde"),
               InputError, "is cut off");
  EXPECT_ERROR(read("a.ply", "ply\nformat ascii 1.0\nelement vertex 1\nproperty float u\nend_header\n1\n"), InputError,
               "x, y and z");
  EXPECT_ERROR(read("a.las", "LASF"), InputError, "is cut off");
  EXPECT_ERROR(read("a.rcp", "?"), InputError, "convert");
  EXPECT_ERROR(read_cloud(folder / "none.pcd"), InputError, "No such file");
}

TEST(CloudFile, AnyDamageEndsInPointsOrAnInputError) {
  test::TemporaryFolder folder;
  write_cloud(folder / "seed.pcd", {.points_m = {{1, 2, 3}, {4, 5, 6}}});
  write_ply_mesh(folder / "seed.ply", {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {{0, 1, 2}}});
  const std::vector<std::pair<std::string, std::string>> seeds = {
      {"a.pcd", kAsciiPcd},
      {"a.pcd", std::string(MappedFile(folder / "seed.pcd").bytes())},
      {"a.ply", std::string(MappedFile(folder / "seed.ply").bytes())}};
  EXPECT_TRUE(rc::check([&](const std::vector<std::pair<unsigned, char>>& edits) {
    for (auto [name, bytes] : seeds) {
      for (std::size_t i = 0; i < std::min<std::size_t>(edits.size(), 3); ++i)
        bytes[edits[i].first % bytes.size()] = edits[i].second;
      try {
        for (const Vector3& point_m : read_cloud(folder.write(name, bytes)).cloud.points_m)
          RC_ASSERT(point_m.allFinite());
      } catch (const InputError& error) {
        RC_ASSERT(std::string(error.what()).find(name) != std::string::npos);
      }
    }
  }));
}

TEST_F(RealData, CloudsHaveTheirDocumentedPoints) {
  EXPECT_EQ(read_cloud(data("scan/eth_tls_facade/s1.pcd")).cloud.points_m.size(), 84141);
  const CloudFile room = read_cloud(data("scan/ptx_pts_pcd/room_scan1.pcd"));
  EXPECT_EQ(room.cloud.points_m.size() + room.dropped, 112586);
  const CloudFile utm = read_cloud(data("scan/ptx_pts_pcd/autzen-utm.pcd"));
  EXPECT_EQ(utm.cloud.points_m.size(), 1065);
  const CloudFile sweep = read_cloud(data("scan/small_gicp_pair/source.ply"));
  EXPECT_EQ(sweep.dropped, 5107);
  EXPECT_EQ(sweep.cloud.intensity.size(), 69792 - 5107);
  std::vector<std::string> warnings;
  EXPECT_EQ(list_clouds(data("scan/nclt_loop"), warnings)[2].filename(), "s20.pcd");
}

}  // namespace
}  // namespace vestige::io
