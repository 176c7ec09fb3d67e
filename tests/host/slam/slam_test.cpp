#include <gmock/gmock.h>

#include <thread>

#include "host/geometry/se3.h"
#include "host/geometry/world.h"
#include "host/plan/coverage/orbits.h"
#include "host/plan/path/viewing.h"
#include "host/sim/cylinder.h"
#include "host/slam/bundle.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/random.h"
#include "tests/support/expect_error.h"

namespace vestige {
namespace {

class CylinderVideo : public testing::Test {
 protected:
  static constexpr double kBaselineM = 0.12;

  static Pose eye_at(double angle_deg) {
    return plan::level_pose(Vector3(3 + 2 * std::cos(radians(angle_deg)), 2 * std::sin(radians(angle_deg)), 2),
                            {3, 0, 1.2});
  }

  [[nodiscard]] StereoRig rig() const {
    const Lens lens{camera.width, camera.height, Vector2::Constant(camera.focal_px()), {159.5, 119.5}};
    return {lens, lens, Pose(Eigen::Translation3d(-kBaselineM, 0, 0))};
  }

  [[nodiscard]] StereoFeatures features_at(const StereoSlam& slam, double angle_deg) const {
    return slam.describe(scene.render(camera, eye_at(angle_deg), 1),
                         scene.render(camera, eye_at(angle_deg) * Eigen::Translation3d(kBaselineM, 0, 0), 2));
  }

  Camera camera{320, 240, radians(63)};
  sim::VideoScene scene{sim::cylinder_scene(),
                        {sim::Texture(SurfacePattern::weathered, 0), sim::kCylinderTexelM, Vector3(0, 0.6, 0.8),
                         plan::extent_of(sim::cylinder_box()), sim::wrap_round_cylinder}};
};

TEST_F(CylinderVideo, PixelsAndDisparitiesAreThoseOfTracedRays) {
  const geometry::World world(sim::cylinder_scene(), 0);
  const Pose eye = eye_at(100);
  const auto depth_m = [&](double x_px, double y_px) {
    const Vector3 ray = camera.intrinsics().inverse() * Vector3(x_px, y_px, 1);
    return world.range_m(eye.translation(), eye.linear() * ray.normalized(), 100) / ray.norm();
  };
  const sim::Raster raster = sim::rasterize(sim::cylinder_scene(), camera, eye);
  int wrong = 0;
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x)
      wrong += std::abs(raster.nearness[y * camera.width + x] - 1 / depth_m(x, y)) > 1e-4 ? 1 : 0;
  }
  EXPECT_LE(wrong, 3);  // On an edge, rounding decides.

  const StereoFeatures frame = features_at(StereoSlam(rig()), 100);
  std::vector<double> errors_px;
  std::array<int, 4> by_quarter{};
  for (const slam::Feature& feature : frame->features) {
    if (!feature.has_depth()) continue;
    errors_px.push_back(
        std::abs(feature.disparity_px - camera.focal_px() * kBaselineM / depth_m(feature.x_px, feature.y_px)));
    ++by_quarter[(feature.x_px > 160 ? 1 : 0) + (feature.y_px > 120 ? 2 : 0)];
  }
  EXPECT_THAT(by_quarter, testing::Each(testing::Gt(50)));
  EXPECT_LT(kernels::median(errors_px), 0.08);  // Whole pixels would give 0.25.
}

TEST_F(CylinderVideo, LostGivesNoPoseUntilAKnownPlaceIsSeen) {
  StereoSlam slam(rig());
  double time_s = 0;
  const auto look = [&](double angle_deg) { return slam.track(++time_s, features_at(slam, angle_deg)); };
  const auto expect_at = [&](double angle_deg) {
    const Pose found = look(angle_deg).map_from_camera.value();
    EXPECT_LT((found.translation() - (eye_at(0).inverse() * eye_at(angle_deg)).translation()).norm(), 0.02)
        << angle_deg;
  };
  for (int step = 0; step < 8; ++step) expect_at(6 * step);
  kernels::Random random(1);
  for (const int noise : {1, 4, 60}) {
    std::array<GreyImage, 2> blank;
    for (GreyImage& side : blank) {
      side = {320, 240, std::vector<std::uint8_t>(std::size_t{320} * 240)};
      for (std::uint8_t& level : side.levels) level = static_cast<std::uint8_t>(random.below(noise));
    }
    const SlamFix fix = slam.track(++time_s, blank[0], blank[1]);
    EXPECT_TRUE(fix.state == SlamState::lost && !fix.map_from_camera && !fix.is_keyframe) << noise;
  }
  expect_at(9);
  for (const double angle_deg : {150, 144, 138}) {
    const SlamFix fix = look(angle_deg);
    EXPECT_TRUE(fix.state == SlamState::adrift && !fix.map_from_camera);
  }
  EXPECT_EQ(slam.maps().size(), 2);
  for (int step = 1; step < 15; ++step) look(138 - 6 * step);
  expect_at(48);
  ASSERT_EQ(slam.maps().size(), 1);
  const TimedPose once_adrift = slam.maps()[0].trajectory.at(9);
  EXPECT_EQ(once_adrift.frame, 12);
  EXPECT_LT((once_adrift.map_from_camera.translation() - (eye_at(0).inverse() * eye_at(150)).translation()).norm(),
            0.06);
  EXPECT_ERROR(slam.track(time_s, features_at(slam, 0)), InputError, "later than the one before");
  EXPECT_ERROR(std::ignore = slam.describe({}, {}), InputError, "wrong size");
}

TEST_F(CylinderVideo, TwoAtOnceDoWhatEachDoesAlone) {
  const auto run = [&](double step_deg) {
    StereoSlam slam(rig());
    for (int step = 0; step < 8; ++step) slam.track(step, features_at(slam, step * step_deg));
    slam.refine();
    return slam.maps().at(0).trajectory.at(7).map_from_camera.matrix().eval();
  };
  Eigen::Matrix4d beside;
  std::thread other([&] { beside = run(-7); });
  const Eigen::Matrix4d here = run(5);
  other.join();
  EXPECT_EQ(here, run(5));
  EXPECT_EQ(beside, run(-7));
}

TEST(Bundle, BothSolversFindTheTruePosesDespiteWrongMatches) {
  kernels::Random random(3);
  slam::Bundle start{{640, 480, 500, {320, 240}, 0.12}, {}, 5};
  std::vector<Pose> truth;
  for (int i = 0; i < 6; ++i) {
    truth.push_back(plan::level_pose({0.3 * i, -3, 0.1 * i}, Vector3::Zero()).inverse());
    geometry::Twist error;
    error << 0.004 * random.normal3<Vector3>(), 0.015 * random.normal3<Vector3>();
    start.cameras_from_map.push_back(i < start.free_cameras ? geometry::retract(truth.back(), error) : truth.back());
  }
  for (int point = 0; point < 400; ++point) {
    const Vector3 point_m = 0.5 * random.normal3<Vector3>();
    start.points_m.emplace_back(point_m + 0.02 * random.normal3<Vector3>());
    for (int i = 0; i < 6; ++i) {
      const Vector3 p = truth[i] * point_m;
      const Vector3 noise_px =
          random.normal3<Vector3>().cwiseProduct(Vector3(0.3, 0.3, 0.1)) * (random.below(20) == 0 ? 60 : 1);
      start.observations.push_back(
          {i,
           point,
           Vector3(320 + 500 * p.x() / p.z(), 240 + 500 * p.y() / p.z(), 60 / p.z()) + noise_px,
           {1.5, 1.5, 5}});
    }
  }
  for (const auto solve : {slam::solve_small_bundle, slam::solve_large_bundle}) {
    slam::Bundle bundle = start;
    solve(bundle, 30);
    for (int i = 0; i < 6; ++i)
      EXPECT_LT((bundle.cameras_from_map[i] * truth[i].inverse()).translation().norm(), 0.003);
  }
}

/// As in the paper's table 4.4 and figure 4.8.
TEST(Orbits, RescansGoToThePoorestSegmentAndOnPastItsPoorerNeighbour) {
  const plan::Target target{sim::cylinder_box(), 0, {{{2, 0, 0}}, {{4, 0, 3}}, {{3, 1, 3}}, {{3, -1, 3}}}};
  const plan::ScanSetup setup({.method = CoverageMethod::rescan}, target, {});
  plan::Airspace airspace(map::make_distance_field({}, 0.5, {Vector3(-2, -5, -1), Vector3(8, 5, 6)}), 0.65);
  airspace.start_from({1, 0, 3});
  const std::array<Vector3, 4> middles_m = {Vector3(2.3, 0.7, 1), {3.7, 0.7, 1}, {3.7, -0.7, 1}, {2.3, -0.7, 1}};
  using Four = std::array<int, 4>;
  for (const auto& [points, order] :
       {std::pair{Four{1068, 355, 316, 721}, Four{2, 1, 0, 3}}, {{300, 500, 400, 200}, {3, 0, 1, 2}}}) {
    plan::ScanProgress progress{{}, Vector3::Zero(), Vector3::Zero()};
    for (int i = 0; i < 4; ++i)
      progress.model.points.insert(progress.model.points.end(), points[i],
                                   {middles_m[i], Vector3::Zero(), 0, 2, 0, true});
    const plan::ScanStart start = plan::start_orbits(setup, airspace);
    EXPECT_TRUE(start.position_m.isApprox(Vector3(1, 0, 3)));
    EXPECT_NEAR(plan::length_m(start.planner->next(progress).value().path_m), 4 * std::numbers::pi, 0.01);
    for (const int segment : order) {
      const plan::ScanPass pass = start.planner->next(progress).value();
      EXPECT_EQ(pass.segment, segment);
      EXPECT_LT((pass.path_m.back() - middles_m[segment]).head<2>().norm(), 1.02);
    }
    EXPECT_FALSE(start.planner->next(progress));
  }
}

}  // namespace
}  // namespace vestige
