#include <gmock/gmock.h>

#include "host/map/voxel_set.h"
#include "host/scan/viewpoint.h"
#include "host/sim/scanner.h"
#include "host/site/geometry.h"
#include "tests/support/expect_error.h"
#include "tests/support/scenes.h"

namespace vestige::site {
namespace {

Cloud scan_of_room(const Vector3& scanner_m, double step_deg) {
  const geometry::World world(test::room_with({test::column_before_target()}), 0);
  return sim::scan_from(world, Pose(Eigen::Translation3d(scanner_m)),
                        {.step_rad = radians(step_deg), .lowest_rad = radians(-89)});
}

Site room_from(const Vector3& scanner_m, double step_deg) {
  return Site::from_scans(std::vector{scan_of_room(scanner_m, step_deg)}, {Pose(Eigen::Translation3d(scanner_m))}, {},
                          test::on_cpu());
}

TEST(SiteModel, ClosesTheGapsOfASparseScanAndFacesTheScanner) {
  const Site room = room_from({0, 0, 3}, 1.5);
  const Model held =
      model_within(room.geometry(), {Vector3::Constant(-9), Vector3::Constant(9)}, {}, Job(test::on_cpu()));
  const SiteModel& model = *held;
  const geometry::World shell(model.shell, 0);
  kernels::Random random(1);
  for (int i = 0; i < 200; ++i) {  // The beams are 16 cm apart on this wall.
    const auto hit = shell.trace({0, random.uniform(-2, 2), random.uniform(2, 5)}, -Vector3::UnitX());
    ASSERT_TRUE(hit.has_value());
    EXPECT_NEAR(hit->position_m.x(), -6, 0.015);
  }
  for (const Surfel& surfel : model.surface) {
    if ((surfel.position_m - Vector3(-6, 0, 3.5)).norm() > 2) continue;
    ASSERT_LT(test::angle_deg(surfel.normal, Vector3::UnitX()), 2);
  }
}

TEST(SiteModel, RefusesAMeshInMillimetres) {
  Mesh mesh = test::room_with();
  for (Vector3& vertex : mesh.vertices_m) vertex *= 1000;
  EXPECT_ERROR(site::model_from_mesh(mesh, 0.1), InputError, "check that it is in metres");
}

TEST(Site, OfScansKnowsWhatIsFreeAndWhatIsUnseen) {
  const VoxelMap voxels = room_from({0, 0, 3}, 1).map(test::on_cpu());
  const auto at = [&](const Vector3& point_m) { return voxels.at(map::voxel_at(point_m, 0.1)); };
  EXPECT_GT(at({1.05, 1.05, 3.05}).misses, 0);
  EXPECT_FALSE(at({5.35, 0.05, 3.05}).known());
  EXPECT_EQ(Site::from_map(voxels).map(test::on_cpu()).cells, voxels.cells);
}

TEST(Site, HoldsOneCloudAtATime) {
  std::weak_ptr<const Cloud> last;
  int reads = 0;
  const CloudSource clouds({"a", "b", "c"}, [&](std::size_t /*index*/) {
    EXPECT_TRUE(last.expired());
    ++reads;
    const auto cloud = std::make_shared<const Cloud>(scan_of_room({0, 0, 3}, 3));
    last = cloud;
    return cloud;
  });
  Site::from_scans(clouds, {Pose::Identity(), std::nullopt, Pose::Identity()}, {}, test::on_cpu());
  EXPECT_EQ(reads, 2);
}

TEST(Site, RefusesWhatIsNotGeometry) {
  const std::vector<Cloud> clouds = {{{{0, 0, 1}, {NAN, 0, 0}}}};
  EXPECT_ERROR(Site::from_scans(clouds, {Pose::Identity()}, {}, test::on_cpu()), InputError,
               "cloud 0: a cloud needs finite points");
  EXPECT_ERROR(Site::from_scans(clouds, {}, {}, test::on_cpu()), InputError, "an entry in `poses` for each");
  const Pose doubled(Eigen::Affine3d(Eigen::Scaling(2.0)).matrix());
  EXPECT_ERROR(Site::from_scans(std::vector{scan_of_room({0, 0, 3}, 9)}, {doubled}, {}, test::on_cpu()), InputError,
               "without scale");
  EXPECT_ERROR(Site::from_mesh({{{0, 0, 0}}, {{0, 1, 2}}}), InputError, "triangles between them");
}

TEST(ScanOrigin, IsAtTheScannerOnlyForOneStationInItsOwnFrame) {
  using enum scan::ScanOrigin;
  const auto origin_after = [](const Vector3& shift_m) {
    std::vector<Vector3> points_m = scan_of_room({-3, 1, 1.5}, 0.5).points_m;
    for (Vector3& point_m : points_m) point_m += shift_m;
    return scan::origin_of_scan(points_m, Pose::Identity());
  };
  EXPECT_EQ(origin_after({0, 0, 0}), at_scanner);
  EXPECT_EQ(origin_after({0, 0, 0.3}), at_scanner);  // As from the foot of the instrument.
  EXPECT_EQ(origin_after({12, 3, 0}), doubtful);
  EXPECT_EQ(origin_after({465'000, 5'249'000, 400}), far_off);
}

}  // namespace

}  // namespace vestige::site
