#include "host/scan/register.h"

#include "host/io/cloud/cloud_file.h"
#include "host/io/pose/pose_file.h"
#include "host/scan/icp.h"
#include "host/scan/orient.h"
#include "host/sim/chapel.h"
#include "host/sim/scanner.h"
#include "kernels/runtime/parallel.h"
#include "tests/support/expect_error.h"
#include "tests/support/real_data.h"
#include "tests/support/scenes.h"

namespace vestige::scan {
namespace {

using test::RealData;

Pose read_pose(const Path& file) {
  std::vector<std::string> warnings;
  return io::read_pose(file, warnings);
}

void expect_pose(const std::optional<Pose>& pose, const Pose& truth, double within_m, double within_deg) {
  ASSERT_TRUE(pose.has_value());
  EXPECT_LT((pose->translation() - truth.translation()).norm(), within_m);
  EXPECT_LT(degrees(Eigen::AngleAxisd(truth.linear().transpose() * pose->linear()).angle()), within_deg);
}

Registration register_clouds(const std::vector<Cloud>& scans, const RegisterOptions& options,
                             std::optional<PanoramaProjection> projection = {}) {
  std::vector<ReducedScan> reduced(scans.size());
  std::ranges::transform(scans, reduced.begin(),
                         [&](const Cloud& scan) { return reduce(scan, projection, kernels::cpu_backend()); });
  return register_scans(reduced, options, kernels::cpu_backend());
}

TEST(Icp, EveryMetricFindsAKnownMotion) {
  const kernels::Backend cpu = kernels::cpu_backend();
  const geometry::World world(test::room_with({test::column_before_target()}), 0);
  const Pose first(Eigen::Translation3d(0, 1, 2));
  const Pose truth = Eigen::Translation3d(0.2, -0.15, 0.1) * Eigen::AngleAxisd(0.04, Vector3(1, 2, 9).normalized());
  const auto index_from = [&](const Pose& pose) {
    return index_with_normals(sim::scan_from(world, pose, {.step_rad = radians(1)}).points_m, Vector3::Zero(), cpu);
  };
  const auto target = index_from(first);
  const auto source = index_from(first * truth);
  using enum IcpMetric;
  for (const auto& [metric, within_m] : {std::pair{point_to_point, 0.05}, {point_to_plane, 0.003}, {gicp, 0.003}}) {
    const IcpResult result =
        align(*source, *target, Pose::Identity(),
              {.metric = metric, .robust_scale_m = 0.15, .max_iterations = 200, .tolerance_m = 2e-4});
    EXPECT_EQ(result.stop, IcpStop::converged);
    EXPECT_GT(result.system.overlap, 0.7);
    expect_pose(result.target_from_source, truth, within_m, 10 * within_m);
  }
}

TEST(Icp, RefusesAnEmptyCloud) {
  const auto index = index_with_normals({{1, 2, 3}}, Vector3::Zero(), kernels::cpu_backend());
  EXPECT_ERROR(align(*index, *kernels::cpu_backend().point_index({}), Pose::Identity(), {}), InputError, "both clouds");
}

TEST(Orient, AGrazedWallFacesOneWayDespiteNoisyNormals) {
  kernels::Random random(1);
  const Vector3 scanner_m(-15, 1, 0);  // Under 4 degrees above the wall y = 0.
  std::vector<Surfel> wall;
  std::vector<double> cosines;
  for (int i = 0; i < 2000; ++i) {
    const Vector3 point_m{random.uniform(0, 3), 0, random.uniform(0, 2)};
    const Vector3 normal = (Vector3(0, i % 2 == 0 ? 1 : -1, 0) + 0.1 * random.normal3<Vector3>()).normalized();
    wall.push_back({point_m, normal});
    cosines.push_back(normal.dot((scanner_m - point_m).normalized()));
  }
  orient_surfels(wall, cosines, kernels::cpu_backend());
  EXPECT_LT(std::ranges::count_if(wall, [](const Surfel& surfel) { return surfel.normal.y() < 0; }), 10);
}

TEST(Register, PlacesTheScansOfANearlySymmetricChapelAlikeOnAnyThreads) {
  const sim::Chapel chapel = sim::make_chapel();
  const geometry::World world(chapel.mesh, 0);
  std::vector<Cloud> scans;
  scans.reserve(chapel.world_from_stations.size());
  for (const Pose& station : chapel.world_from_stations) {
    scans.push_back(sim::scan_from(world, station, {.step_rad = radians(0.8), .seed = scans.size()}));
  }
  const Registration result = register_clouds(scans, {.seed = 5});
  const auto one_thread = kernels::limit_threads(1);
  const Registration again = register_clouds(scans, {.seed = 5});
  for (std::size_t i = 0; i < scans.size(); ++i) {
    expect_pose(result.world_from_scan[i], chapel.world_from_stations[i], 0.003, 0.02);
    EXPECT_EQ(result.world_from_scan[i].value().matrix(), again.world_from_scan[i].value().matrix());
  }
}

TEST(Register, PanoramasAlonePlaceTheChapelsStations) {
  const sim::Chapel chapel = sim::make_chapel();
  const geometry::World world(chapel.mesh, 0);
  std::vector<Cloud> scans;
  scans.reserve(chapel.world_from_stations.size());
  for (const Pose& station : chapel.world_from_stations)
    scans.push_back(sim::scan_from(world, station, {.step_rad = radians(0.33), .seed = scans.size()}));
  for (const auto projection : {PanoramaProjection::equirectangular, PanoramaProjection::mercator}) {
    const Registration result = register_clouds(scans, {.uses_features = false}, projection);
    for (std::size_t i = 0; i < scans.size(); ++i)
      expect_pose(result.world_from_scan[i], chapel.world_from_stations[i], 0.003, 0.02);
    EXPECT_GE(std::ranges::count(result.links, Start::panorama, &ScanLink::start), 3);
  }
}

TEST_F(RealData, TheFacadeRegistersShuffledTurnedAndInUtm) {
  kernels::Random random(3);
  std::vector<Cloud> scans;
  std::vector<Pose> world_from_scan;
  std::vector<Pose> moved_from_scan;
  for (const int i : {2, 6, 1, 4, 0, 5, 3}) {
    Cloud& scan = scans.emplace_back(io::read_cloud(data("scan/eth_tls_facade/s" + std::to_string(i) + ".pcd")).cloud);
    Pose& move =
        moved_from_scan.emplace_back(Eigen::AngleAxisd(random.uniform(0, 6), random.normal3<Vector3>().normalized()));
    if (i == 2) move = Eigen::Translation3d(465000, 5249000, 400);
    for (Vector3& point_m : scan.points_m) point_m = move * point_m;
    world_from_scan.push_back(read_pose(data("scan/eth_tls_facade/pose" + std::to_string(i) + ".txt")));
  }
  const Registration result = register_clouds(scans, {});
  for (std::size_t i = 0; i < scans.size(); ++i) {
    ASSERT_TRUE(result.world_from_scan[i].has_value()) << i;
    expect_pose(moved_from_scan[0].inverse() * *result.world_from_scan[i] * moved_from_scan[i],
                world_from_scan[0].inverse() * world_from_scan[i], 0.03, 0.1);
  }
}

TEST_F(RealData, AScanOfAnotherPlaceIsNotPlaced) {
  std::vector<Cloud> scans;
  for (const char* name : {"small_gicp_pair/target.ply", "nclt_loop/s300.pcd", "small_gicp_pair/source.ply"}) {
    scans.push_back(io::read_cloud(data("scan") / name).cloud);
  }
  const Registration result = register_clouds(scans, {});
  EXPECT_FALSE(result.world_from_scan[1].has_value());
  expect_pose(result.world_from_scan[2], read_pose(data("scan/small_gicp_pair/T_target_source.txt")), 0.05, 0.5);
}

}  // namespace
}  // namespace vestige::scan
