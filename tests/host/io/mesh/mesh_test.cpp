#include <numbers>

#include "host/io/mesh/mesh_file.h"
#include "host/io/mesh/ply_mesh.h"
#include "host/io/mesh/polygons.h"
#include "kernels/runtime/random.h"
#include "tests/support/expect_error.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

using Triangle = std::array<std::int32_t, 3>;

TEST(MeshFile, ReadsWhatWeWrite) {
  const test::TemporaryFolder folder;
  const Mesh mesh{{{500000.001, 0, 0}, {0, 0, 0}, {0, 0, 1}}, {{0, 2, 1}}, {{1, 2, 3}, {255, 0, 9}, {7, 7, 7}}};
  write_ply_mesh(folder / "a.ply", mesh);
  const Mesh read = read_mesh(folder / "a.ply");
  EXPECT_EQ(read.vertices_m, mesh.vertices_m);
  EXPECT_EQ(read.triangles, mesh.triangles);
  EXPECT_EQ(read.colors, mesh.colors);
}

TEST(MeshFile, PlyFacesMayComeFirstAndHaveOtherLists) {
  test::TemporaryFolder folder;
  const Mesh read = read_mesh(folder.write(
      "a.ply",
      "ply\nformat ascii 1.0\nelement face 2\nproperty list uchar float texcoord\nproperty uchar flag\n"
      "property list uchar int vertex_index\nproperty list uchar int more\nelement vertex 3\nproperty float x\n"
      "property float y\nproperty float z\nend_header\n2 0.5 0.5 9 3 2 0 1 1 7\n0 9 2 0 1 0\n0 0 0\n1 0 0\n0 1 0\n"));
  EXPECT_THAT(read.triangles, testing::ElementsAre(Triangle{2, 0, 1}));
}

TEST(MeshFile, ObjKeepsMapCoordinatesColoursAndEveryKindOfCorner) {
  test::TemporaryFolder folder;
  const Mesh read =
      read_mesh(folder.write("a.OBJ",
                             "mtllib C:\\models\\\nv 500000.001 5400000,002 0 1 0 0\nv 1 0 0 0 1 0 # green\n"
                             "vt 0 0\nvn 0 0 1\nv 0 0 0 0 0 0.2\nf -3/1/1 -2//1 \\\n -1/1\nl 1 2\n"
                             "v 0 0 1 1 1 1\nf 4 1 2\n"));
  EXPECT_EQ(read.vertices_m.at(0), Vector3(500000.001, 5400000.002, 0));
  EXPECT_THAT(read.triangles, testing::ElementsAre(Triangle{0, 1, 2}, Triangle{3, 0, 1}));
  EXPECT_THAT(read.colors, testing::ElementsAre(Rgb{255, 0, 0}, Rgb{0, 255, 0}, Rgb{0, 0, 51}, Rgb{255, 255, 255}));
}

TEST(MeshFile, Stl) {
  test::TemporaryFolder folder;
  const Mesh read = read_mesh(folder.write("a.stl",
                                           "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 2 0 0\n"
                                           "vertex 0 3 0\nendloop\nendfacet\nendsolid a\n"));
  EXPECT_THAT(read.vertices_m, testing::ElementsAre(Vector3(0, 0, 0), Vector3(2, 0, 0), Vector3(0, 3, 0)));
  EXPECT_THAT(read.triangles, testing::ElementsAre(Triangle{0, 1, 2}));
}

TEST(MeshFile, DamageIsNamed) {
  test::TemporaryFolder folder;
  const std::string corners = "v 0 0 0\nv 1 0 0\nv 1 1 0\n";
  const auto read = [&](const std::string& text) { return read_mesh(folder.write("b.obj", text)); };
  EXPECT_ERROR(read("nothing here"), InputError, "b.obj: has no triangles");
  EXPECT_ERROR(read(corners + "f 1 2 3\nf 1 2 65536\n"), InputError, "face 2 names a vertex that does not exist");
  EXPECT_ERROR(read(corners + "f 0 1 2\n"), InputError, "face 1 names a vertex");
  EXPECT_ERROR(read(corners + "v 1 2"), InputError, "b.obj:4: a vertex needs x, y and z");
  EXPECT_ERROR(read(corners + "v 1 nan 2\nf 1 2 4"), InputError, "not finite");
}

TEST(Polygons, TheTrianglesOfAStarCoverJustItsArea) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    kernels::Random random(seed);
    const std::size_t count = 4 + random.below(30);
    const double step_rad = 2 * std::numbers::pi / static_cast<double>(count);
    const Eigen::AngleAxisd tilt(static_cast<double>(seed), Vector3(1, 2, 3).normalized());
    std::vector<Vector3> corners_m;
    std::vector<double> ring, radii_m;
    for (std::size_t i = 0; i < count; ++i) {
      ring.push_back(static_cast<double>(i));
      radii_m.push_back(static_cast<double>(1 + random.below(9)));
      const double angle_rad = step_rad * ring[i];
      corners_m.emplace_back(tilt * Vector3(std::cos(angle_rad), std::sin(angle_rad), 0) * radii_m[i]);
    }
    double uncovered_m2 = 0;
    for (std::size_t i = 0; i < count; ++i)
      uncovered_m2 += radii_m[i] * radii_m[(i + 1) % count] * std::sin(step_rad) / 2;
    Polygons star;
    star.add(ring);
    for (const auto& [a, b, c] : star.triangles("star", corners_m))
      uncovered_m2 -= (corners_m[b] - corners_m[a]).cross(corners_m[c] - corners_m[a]).norm() / 2;
    EXPECT_NEAR(uncovered_m2, 0, 1e-9) << "seed " << seed;
  }
}

}  // namespace
}  // namespace vestige::io
