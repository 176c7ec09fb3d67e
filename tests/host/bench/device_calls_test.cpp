// What the loops that run most often ask of a GPU, counted in the fiber harness.
#include <gtest/gtest.h>

#include "host/bench/control_case.h"
#include "host/bench/shot_case.h"
#include "host/plan/view/view_score.h"
#include "host/scan/icp.h"
#include "kernels/runtime/eigen.h"
#include "tests/emulation/harness.h"
#include "tests/support/open_space.h"

namespace vestige::bench {
namespace {

/// The parameter says whether the GPU is a Jetson's, which copies only what a kernel reads more than once.
class DeviceCalls : public testing::TestWithParam<bool> {
 protected:
  void SetUp() override {
    emulation::settings() = {.integrated = GetParam()};
    vestige_open_cuda(&gpu_);
  }

  /// Of each of two rounds, once a first has let the buffers grow.
  static void expect_each_round(const std::function<void(int rounds)>& run, emulation::CallCounts expected) {
    run(1);
    emulation::call_counts() = {};
    run(2);
    EXPECT_EQ(emulation::call_counts().launches, 2 * expected.launches);
    EXPECT_EQ(emulation::call_counts().copies, 2 * expected.copies);
    EXPECT_EQ(emulation::call_counts().allocations, 2 * expected.allocations);
    EXPECT_EQ(emulation::call_counts().waits, 2 * expected.waits);
  }

  kernels::Backend gpu_{};
};

INSTANTIATE_TEST_SUITE_P(, DeviceCalls, testing::Bool(),
                         [](const auto& test) { return test.param ? "emulated_jetson" : "emulated_desktop"; });

TEST_P(DeviceCalls, OfASearchForAView) {
  const ShotCase wall(200);
  std::vector<Surfel> points(200);
  for (std::size_t i = 0; i < points.size(); ++i)
    points[i] = {kernels::to_vector(wall.target.position_m[i]), -Vector3::UnitY(), 0.1};
  plan::Sightlines sightlines(wall.plate, 0.1, gpu_);
  plan::ViewScorer scorer(sightlines, gpu_);
  const test::OpenCube cube;
  kernels::Random random(1);
  expect_each_round(
      [&](int rounds) {
        for (int round = 0; round < rounds; ++round) {
          scorer.want(points, {std::vector<float>(points.size(), 1)}, {});
          EXPECT_NE(scorer.climb({{{1, -6, 0}}, {{2, -5, 0}}, {{3, -7, 1}}}, cube.space(), 4, random)[0].y(), -6);
        }
      },
      // The target takes a launch and a wait, each iteration seven launches, and the whole search one wait.
      {.launches = 1 + 4 * 7, .copies = GetParam() ? 6 : 9, .allocations = 0, .waits = 2});
}

TEST_P(DeviceCalls, OfAnIcpIteration) {
  kernels::Random random(1);
  std::vector<Vector3> points_m(500);
  for (Vector3& point_m : points_m) point_m = random.normal3<Vector3>();
  const auto source = scan::index_with_normals(points_m, Vector3::Zero(), gpu_);
  const auto target = scan::index_with_normals(points_m, Vector3::Zero(), gpu_);
  const Pose guess(Eigen::Translation3d(0.1, 0, 0));
  expect_each_round(
      [&](int rounds) { scan::align(*source, *target, guess, {.max_iterations = rounds, .tolerance_m = 0}); },
      {.launches = 2, .copies = GetParam() ? 0 : 1, .allocations = 0, .waits = 1});
}

TEST_P(DeviceCalls, OfAControlStep) {
  ControlCase control(gpu_, {128, 20});
  expect_each_round(
      [&](int rounds) {
        for (int round = 0; round < rounds; ++round) control.step();
      },
      {.launches = 4, .copies = 4, .allocations = 0, .waits = 2});
}

}  // namespace
}  // namespace vestige::bench
