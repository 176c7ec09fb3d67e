#include <gtest/gtest.h>

#include "host/map/distance_field.h"
#include "host/map/voxelize.h"
#include "host/sim/scanner.h"
#include "kernels/runtime/eigen.h"
#include "tests/support/expect_error.h"
#include "tests/support/scenes.h"
#include "vestige/map.h"

namespace vestige::map {
namespace {

scan::PlacedScan scan_of_room(const Vector3& scanner_m, double step_deg) {
  const geometry::World world(test::room_with({test::column_before_target()}), 0);
  scan::PlacedScan scan{
      sim::scan_from(world, Pose(Eigen::Translation3d(scanner_m)), {.step_rad = radians(step_deg)}).points_m,
      scanner_m};
  for (Vector3& point_m : scan.points_m) point_m += scanner_m;
  return scan;
}

using KnownVoxels = std::map<VoxelIndex, std::pair<int, int>>;

KnownVoxels known_after(const Measurement& measurement, const RayLimits& limits = {}) {
  VoxelMap map{.voxel_m = 0.5};
  MapBuilder(limits, DeviceChoice::cpu).add(measurement, map);
  KnownVoxels known;
  map.for_each_known([&](const VoxelIndex& voxel, const Evidence& e) { known[voxel] = {e.hits, e.misses}; });
  return known;
}

void integrate(const scan::PlacedScan& scan, VoxelMap& map) {
  MapBuilder({}, DeviceChoice::cpu).add({scan.scanner_m, scan.points_m}, map);
}

std::set<VoxelIndex> voxels_of(const Mesh& mesh, double voxel_m) {
  std::set<VoxelIndex> voxels;
  for (const kernels::Int3& voxel : voxelize(mesh, voxel_m)) voxels.insert({voxel.x, voxel.y, voxel.z});
  return voxels;
}

TEST(Voxelize, TouchingAndOpenMeshesOnTheLatticeHaveNoStripes) {
  // Two boxes share a face and an open sheet stands on them, all at coordinates that floats round up or down.
  sim::MeshBuilder builder;
  builder.add_box({-0.3f, 0.1f, 0}, {0.6f, 0.7f, 0.9f}, {});
  builder.add_box({0.6, 0.1, 0}, {1.1, 0.7, 0.9}, {});
  builder.add_quad({{{-0.3, 0.7f, 0.9}, {1.1, 0.7, 0.9}, {1.1, 0.7f, 1.4}, {-0.3, 0.7, 1.4}}}, {});
  std::set<VoxelIndex> expected;
  for (int x = -3; x <= 11; ++x) {
    for (int y = 1; y <= 7; ++y) {
      for (int z = 0; z <= (y == 7 ? 14 : 9); ++z) {
        if (x == -3 || x == 6 || x == 11 || y == 1 || y == 7 || z == 0 || z == 9) expected.insert({x, y, z});
      }
    }
  }
  EXPECT_EQ(voxels_of(std::move(builder).finish(), 0.1), expected);
}

TEST(Voxelize, MarksWhatATriangleTouchesAndNothingFarFromIt) {
  kernels::Random random(1);
  for (int trial = 0; trial < 20; ++trial) {
    const Mesh mesh{{random.normal3<Vector3>(), random.normal3<Vector3>(), random.normal3<Vector3>()}, {{0, 1, 2}}};
    const std::set<VoxelIndex> voxels = voxels_of(mesh, 0.1);
    const std::vector<Vector3>& at_m = mesh.vertices_m;
    for (int i = 0; i < 2000; ++i) {
      const Vector3 on_edge_m = at_m[1] + (at_m[2] - at_m[1]) * random.uniform();
      const Vector3 point_m = at_m[0] + (on_edge_m - at_m[0]) * random.uniform();
      ASSERT_TRUE(voxels.contains(voxel_at(point_m.array() + 1e-4, 0.1)));
    }
    const geometry::World world(mesh, 0);
    for (const VoxelIndex& voxel : voxels) ASSERT_LT(world.distance_m(center_of(voxel, 0.1), 1), 0.087);
  }
}

TEST(Integrate, ABeamClearsItsVoxelsAndHitsItsLast) {
  const KnownVoxels expected = {
      {{-4, 0, -1}, {1, 0}}, {{-3, 0, -1}, {0, 1}}, {{-2, 0, -1}, {0, 1}}, {{-1, 0, -1}, {0, 1}}, {{0, 0, -1}, {0, 1}}};
  EXPECT_EQ(known_after({Vector3(0.25, 0.25, -0.25), {{-1.75, 0.25, -0.25}, {-1.8, 0.2, -0.2}}}), expected);
  EXPECT_EQ(known_after({std::nullopt, {{-1e-9, 0, -0.5}}}), (KnownVoxels{{{-1, 0, -1}, {1, 0}}}));
}

TEST(Integrate, WhatIsNotFiniteDoesNothing) {
  const std::vector<Vector3> bad = {{NAN, 0, 0}, {0, INFINITY, 0}, {1, 1, -INFINITY}};
  for (const RayLimits& limits : {RayLimits{}, RayLimits{2, 1}})
    EXPECT_TRUE(known_after({.sensor_m = Vector3::Zero(), .points_m = bad, .open_directions = bad}, limits).empty());
  EXPECT_ERROR(known_after({Vector3(NAN, 0, 0)}), InputError, "the sensor's place");
}

TEST(Integrate, RaysWithoutAReturnClearAsFarAsStated) {
  const Measurement open{.sensor_m = Vector3(0.25, 0.25, 0.25), .open_directions = {{0, -7, 0}}};
  const KnownVoxels cleared = {{{0, -2, 0}, {0, 1}}, {{0, -1, 0}, {0, 1}}, {{0, 0, 0}, {0, 1}}};
  EXPECT_TRUE(known_after(open).empty());
  EXPECT_EQ(known_after(open, {.no_return_m = 1}), cleared);
  EXPECT_EQ(known_after({open.sensor_m, {{0.25, -80, 0.25}}}, {.max_range_m = 1}), cleared);
}

TEST(Integrate, ScansAddUpInAnyOrderAndLeaveShadowsUnknown) {
  const std::array scans = {scan_of_room({0, 0, 2}, 1), scan_of_room({-3, 0.1, 4}, 1)};
  VoxelMap forward{.voxel_m = 0.2};
  VoxelMap backward = forward;
  for (const int i : {0, 1}) integrate(scans[i], forward);
  for (const int i : {1, 0}) integrate(scans[i], backward);
  EXPECT_TRUE(forward == backward);
  EXPECT_EQ(forward.at(voxel_at({2, 2, 3}, 0.2)), (Evidence{.hits = 0, .misses = 2}));
  EXPECT_TRUE(forward.at(voxel_at({3.9, 0.1, 3}, 0.2)).occupied());
  EXPECT_FALSE(forward.at(voxel_at({5.3, 0.1, 3}, 0.2)).known());
}

TEST(DistanceField, IsCloseBelowTheTrueDistance) {
  const Mesh room = test::room_with({test::column_before_target()});
  const geometry::World world(room, 0);
  for (const double voxel_m : {0.04, 0.1}) {
    const site::SiteModel model = site::model_from_mesh(room, voxel_m);
    const kernels::PackedField field(
        make_distance_field(model.solid, voxel_m, {Vector3(-9, -8, -3), Vector3(9, 8, 10)}));
    kernels::Random random(2);
    for (int i = 0; i < 2000; ++i) {
      const Vector3 point_m{random.uniform(-6, 6), random.uniform(-5, 5), random.uniform(0, 7)};
      const double true_m = world.distance_m(point_m, 2.5);
      const double field_m = std::min<double>(field.distance_m(kernels::to_float3(point_m)), 2.5);
      ASSERT_LE(field_m, true_m + 0.01);
      ASSERT_GE(field_m, true_m - 0.25);
    }
    EXPECT_EQ(field.distance_m({50, 0, 3}), 0);
  }
}

TEST(UnseenSpace, IsEveryCubeOfTheGapThatHasNoFreeVoxel) {
  constexpr int kSide = 3;
  kernels::Random random(1);
  VoxelMap beams;
  const auto voxel_of = [](int i) { return VoxelIndex{i % 150 - 70, i / 150 % 14 - 7, i / 2100 - 7}; };
  for (int i = 0; i < 150 * 14 * 14; ++i) {
    if (random.uniform() < 0.15) beams[voxel_of(i)] = {.hits = random.uniform() < 0.1 ? 1U : 0U, .misses = 9};
  }
  const UnseenSpace unseen(beams, {Vector3(-7, -0.7, -0.7), Vector3(8, 0.7, 0.7)}, 0.1 * kSide);
  const auto step_of = [](int i) { return Eigen::Array3i(i % kSide, i / kSide % kSide, i / kSide / kSide); };
  int count = 0;
  for (int i = 0; i < 150 * 14 * 14; ++i) {
    bool is_in_a_cube = false;
    for (int cube = 0; cube < kSide * kSide * kSide; ++cube) {
      bool is_empty = true;
      for (int member = 0; member < kSide * kSide * kSide; ++member) {
        const Eigen::Array3i at = Eigen::Array3i(voxel_of(i).data()) - step_of(cube) + step_of(member);
        const Evidence evidence = beams.at({at.x(), at.y(), at.z()});
        is_empty = is_empty && (evidence.misses == 0 || evidence.hits > 0);
      }
      is_in_a_cube = is_in_a_cube || is_empty;
    }
    ASSERT_EQ(unseen.contains(center_of(voxel_of(i), 0.1)), is_in_a_cube) << i;
    count += is_in_a_cube ? 1 : 0;
  }
  EXPECT_GT(count, 3000);
  EXPECT_LT(count, 25'000);
  EXPECT_TRUE(unseen.contains({50, 0, 0}));
}

TEST(DistanceField, KeepOutsReachAsFarAsTheirMargins) {
  const KeepOut box{{{-2, 0, 0}, {2, 1, 2}, radians(90)}};
  const KeepOut cylinder{{{3, 0, 0}, {1, 1, 2}}, true, 0.5};
  const kernels::PackedField field(
      make_distance_field({}, 0.1, {Vector3::Constant(-9), Vector3::Constant(9)}, {.keep_outs = {box, cylinder}}));
  for (const auto& [at_m, true_m] : std::vector<std::pair<kernels::Float3, double>>{
           {{-2, 2, 0}, 1}, {{-3.5, 0, 0}, 1}, {{-2, 0, 2.5}, 1.5}, {{4.2F, 1.6F, 0}, 1}, {{3, 0, 2}, 0.5}}) {
    EXPECT_LE(field.distance_m(at_m), true_m);
    EXPECT_GE(field.distance_m(at_m), true_m - 0.1);
  }
}

}  // namespace
}  // namespace vestige::map
