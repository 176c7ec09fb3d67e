#include "vestige/live_map.h"

#include <gtest/gtest.h>

#include "host/sim/mesh_builder.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige {
namespace {

using enum LiveSample::State;

const Lens kLens{160, 120, {130, 130}, {79.5, 59.5}};
const LiveMapOptions kSmall{.size_m = {12, 8, 4}};

/// It looks along x.
Pose camera_at(const Vector3& place_m) {
  return Eigen::Translation3d(place_m) * Eigen::Quaterniond(0.5, -0.5, 0.5, -0.5);
}

double range_to(const std::vector<Bounds>& boxes, const Vector3& from_m, const Vector3& direction) {
  double range_m = INFINITY;
  for (const Bounds& box : boxes) {
    const Eigen::Array3d low = (box.min() - from_m).array() / direction.array();
    const Eigen::Array3d high = (box.max() - from_m).array() / direction.array();
    const double entry_m = low.min(high).maxCoeff();
    if (entry_m > 0 && entry_m < low.max(high).minCoeff()) range_m = std::min(range_m, entry_m);
  }
  return range_m;
}

std::vector<float> depths_of(const std::vector<Bounds>& boxes, const Pose& pose) {
  std::vector<float> depths_m;
  for (int y = 0; y < kLens.height; ++y) {
    for (int x = 0; x < kLens.width; ++x) {
      const Vector3 ray = ((Vector2(x, y) - kLens.center_px) / 130).homogeneous();
      depths_m.push_back(static_cast<float>(range_to(boxes, pose.translation(), pose.linear() * ray)));
    }
  }
  return depths_m;
}

LiveSample at(const LiveMap& map, const Vector3& point_m) { return map.look_up({point_m})[0]; }

const Bounds kWall(Vector3(4.02, -9, -9), Vector3(5, 9, 9));
Bounds person_at(double y_m) { return {Vector3(2.02, y_m - 0.2, -1), Vector3(2.3, y_m + 0.2, 0.8)}; }

TEST(LiveMap, SeesAPasserByAtOnceAndForgetsThemInFourFrames) {
  LiveMap map(kSmall);
  const Pose pose = camera_at({0, 0, 0});
  for (int frame = 0; frame < 10; ++frame) map.add(kLens, depths_of({kWall}, pose), pose);
  EXPECT_EQ(at(map, {2.03, 0, 0}).state, free);
  EXPECT_EQ(at(map, {4.5, 0, 0}).state, unknown);
  EXPECT_EQ(at(map, {-1, 0, 0}).state, unknown);
  for (int frame = 0; frame < 16; ++frame) {
    const double y_m = 0.1 * std::min(frame, 8) - 0.8;
    map.add(kLens, depths_of({kWall, person_at(y_m)}, pose), pose);
    EXPECT_EQ(at(map, {2.03, y_m + 0.17, 0}).state, occupied);
    EXPECT_NEAR(at(map, {1.02, y_m, 0}).distance_m, 0.91, 0.011);
  }
  for (int frame = 0; frame < 4; ++frame) map.add(kLens, depths_of({kWall}, pose), pose);
  for (const Vector3& voxel_m : map.occupied_m()) {
    const bool is_at_edge_of_view = voxel_m.z() < -59.5 / 130 * voxel_m.x() + 0.05;
    ASSERT_TRUE(is_at_edge_of_view || std::abs(voxel_m.x() - 4.025) < 1e-9) << voxel_m;
  }
  EXPECT_EQ(at(map, {1.02, 0, 0.7}).distance_m, 1.5);
}

TEST(LiveMap, ShrugsOffSpecklesAndHolesButKeepsAWireOfOnePixel) {
  LiveMap map(kSmall);
  const Pose pose = camera_at({0, 0, 0});
  test::Random random(1);
  for (int frame = 0; frame < 30; ++frame) {
    std::vector<float> depths_m = depths_of({kWall}, pose);
    for (float& depth_m : depths_m) {
      const int dice = random.integer(0, 99);
      depth_m = dice == 0 ? random.uniform(0.3f, 4) : (dice < 10 ? 0 : depth_m + random.normal(0.01f));
    }
    for (int i = 0; i < 120; ++i) depths_m[i * 160 + i + 20] = 3.02f;
    map.add(kLens, depths_m, pose);
    const std::vector<Vector3> voxels_m = map.occupied_m();
    const auto is_stray = [](const Vector3& one_m) {
      return one_m.x() < 3.9 && std::hypot(one_m.x() - 3.02, one_m.y() - one_m.z()) > 0.2;
    };
    EXPECT_EQ(std::ranges::count_if(voxels_m, is_stray), 0) << frame;
    EXPECT_EQ(at(map, {3.02, 0.3, 0.3}).distance_m, 0);
  }
}

TEST(LiveMap, FollowsALidarInUtmAndNeverOverstatesADistance) {
  const Vector3 origin_m(691000.3, 5336000.1, 520);
  std::vector<Bounds> boxes = {{Vector3(-9, 2.5, -9), Vector3(40, 3, 9)}};
  for (const double x_m : {3, 9, 15}) boxes.emplace_back(Vector3(x_m, -1.5, -9), Vector3(x_m + 0.4, -1.1, 9));
  LiveMap map(kSmall);
  test::Random random(1);
  for (int step = 0; step < 30; ++step) {
    const Vector3 place_m(0.5 * step, 0, 0);
    const Eigen::AngleAxisd turn(0.37 * step, Vector3::UnitZ());
    Cloud cloud;
    for (int i = 0; i < 1024 * 32; ++i) {
      const auto [ring, column] = std::div(i, 1024);
      const Vector3 direction(std::cos(radians(column / 2.8444)), std::sin(radians(column / 2.8444)),
                              0.02 * (ring - 15.5));
      cloud.points_m.emplace_back(direction * range_to(boxes, place_m, turn * direction));
    }
    map.add(cloud, Eigen::Translation3d(origin_m + place_m) * turn);
    for (int i = 0; i < 50 && step > 2; ++i) {
      const Vector3 point_m = place_m + Vector3(random.uniform(-1, 1), random.uniform(-0.9f, 2.4f), 0);
      double true_m = 1.5;
      for (const Bounds& box : boxes) true_m = std::min(true_m, box.exteriorDistance(point_m));
      const double found_m = at(map, origin_m + point_m).distance_m;
      ASSERT_LE(found_m, true_m);
      ASSERT_GT(found_m, true_m - 0.19);
    }
  }
  for (const Vector3& voxel_m : map.occupied_m()) ASSERT_GT(voxel_m.x() - origin_m.x(), 7);
  EXPECT_EQ(at(map, origin_m + Vector3(3, -1.1, 0)).distance_m, 1.5);
}

TEST(LiveMap, AScanClearsWhatHasLeftButNeverTheSitesCable) {
  sim::MeshBuilder site;
  site.add_box({1, -3, 0.01}, {1.01, 3, 0.02}, {});
  LiveMap map(Site::from_mesh(std::move(site).finish()), {Vector3(-5, -5, -3), Vector3(5, 5, 3)}, kSmall);
  const Pose pose(Eigen::Translation3d(0, 0, 0.015));
  RangeScan scan{0, radians(1), 0, 0.1, 4, std::vector(360, INFINITY)};
  std::fill_n(scan.ranges_m.begin() + 170, 20, 2.02f);
  map.add(scan, pose);
  EXPECT_NEAR(at(map, {-1.02, 0.01, 0.015}).distance_m, 0.91, 0.03);
  scan.ranges_m.assign(360, 4);
  for (int turn = 0; turn < 50; ++turn) map.add(scan, pose);
  EXPECT_TRUE(map.occupied_m().empty());
  EXPECT_EQ(at(map, {-1.02, 0.01, 0.015}).distance_m, 1.5);
  EXPECT_EQ(at(map, {1.005, 0.01, 0.015}).state, free);
  EXPECT_LT(at(map, {1.005, 0.01, 0.015}).distance_m, 0.01);
  EXPECT_EQ(at(map, {4.5, 0.01, 0.015}).state, unknown);
}

TEST(LiveMap, RefusesBadInput) {
  EXPECT_ERROR(LiveMap({.voxel_m = 0.005, .reach_m = 0.5}), InputError, "`size_m`");
  EXPECT_ERROR(LiveMap({.reach_m = 3}), InputError, "`reach_m`");
  LiveMap map({.size_m = {1, 1, 1}});
  EXPECT_EQ(at(map, {0.2, 0.2, 0.2}).state, unknown);
  EXPECT_ERROR(map.add(kLens, {1, 2}, Pose::Identity()), InputError, "a value for each pixel");
  EXPECT_ERROR(at(map, {NAN, 0, 0}), InputError, "finite");
  EXPECT_THROW(map.add(Cloud{}, Pose(Eigen::Translation3d(NAN, 0, 0))), InputError);
}

}  // namespace
}  // namespace vestige
