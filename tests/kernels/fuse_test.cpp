#include "host/bench/fuse_case.h"
#include "tests/kernels/every_backend.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Fuse);

TEST_P(Fuse, CorrectsRangesAlongTheRayAndDropsWhatFloats) {
  FuseSetup setup{{true, {0.01f, 0.02f}, 1, 3}, {bench::plain_camera(33, 7, 100)}};
  std::vector<float> readings_m(33 * std::size_t{7});
  for (std::size_t i = 0; i < readings_m.size(); ++i) readings_m[i] = i % 33 < 16 ? 2 : (i % 33 == 16 ? 3 : 4);
  readings_m[5] = 0;
  readings_m[6] = NAN;
  setup.cameras[0].ray_x[40] = NAN;
  const auto fuser = backend().fuser(setup);
  fuser->set_depth(readings_m);
  const std::vector<float> nearness = fuser->nearness(0);
  for (std::size_t i = 0; i < nearness.size(); ++i) {
    const double length = std::hypot(setup.cameras[0].ray_x[i], setup.cameras[0].ray_y[i], 1.0f);
    const bool is_dropped = i == 5 || i == 6 || i == 40 || i % 33 == 16;
    EXPECT_NEAR(nearness[i], is_dropped ? 0 : length / (i % 33 < 16 ? 2.05 : 4.07), 1e-6) << i;
  }
}

TEST_P(Fuse, FollowsPointsIntoAnotherCameraUnlessThePanelHidesThem) {
  constexpr double kYawRad = -0.1, kSideM = 0.5;
  FuseSetup setup{.cameras = {bench::plain_camera(81, 61, 100), bench::plain_camera(150, 100, 200, kSideM, kYawRad)}};
  setup.cameras[1].view.distortion[0] = -0.1f;
  std::vector<float> z_m = bench::wall_and_panel_z_m(setup.cameras[0]);
  for (std::size_t i = 0; i < z_m.size(); ++i) {  // The panel's left edge glints.
    if (z_m[i] == 2 && setup.cameras[0].ray_x[i] < -0.105f) z_m[i] = 0;
  }
  const auto fuser = backend().fuser(setup);
  fuser->set_depth(std::vector<float>(z_m.size(), 1));  // A frame leaves nothing behind.
  fuser->set_depth(z_m);
  const PixelTransfer at = fuser->transfer(0, 1);
  int seen = 0;
  int hidden = 0;
  for (std::size_t i = 0; i < z_m.size(); ++i) {
    const double x = setup.cameras[0].ray_x[i] * z_m[i] - kSideM, y = setup.cameras[0].ray_y[i] * z_m[i];
    const double depth = std::sin(kYawRad) * x + std::cos(kYawRad) * z_m[i];
    const double a = (std::cos(kYawRad) * x - std::sin(kYawRad) * z_m[i]) / depth, b = y / depth;
    const double u = 74.5 + 200 * a * (1 - 0.1 * (a * a + b * b)), v = 49.5 + 200 * b * (1 - 0.1 * (a * a + b * b));
    const double inside_px = std::min({u + 0.5, 149.5 - u, v + 0.5, 99.5 - v});
    const double past_panel_m = z_m[i] > 3 ? std::max(std::abs(kSideM + x / 2), std::abs(y / 2)) - 0.3 : 1;
    if (z_m[i] == 0 || inside_px < -0.01 || past_panel_m < -0.03) {
      ASSERT_EQ(at.u_px[i], kUnseenPx) << i;
      hidden += inside_px > 0 ? 1 : 0;
    } else if (inside_px > 0.01 && past_panel_m > 0.05) {
      ASSERT_NEAR(at.u_px[i], u, 1e-3) << i;
      ASSERT_NEAR(at.v_px[i], v, 1e-3) << i;
      ++seen;
    }
  }
  EXPECT_GT(seen, 2500);
  EXPECT_GT(hidden, 250);
}

TEST_P(Fuse, GivesAFinerCameraDepthWithoutCracks) {
  const FuseSetup setup{.cameras = {bench::plain_camera(81, 61, 100), bench::plain_camera(160, 120, 400, 0.1f),
                                    bench::plain_camera(90, 70, 100, -0.1f)}};
  const auto slanted_z_m = [](double ray_x, double from_x_m) { return (3 + from_x_m) / (1 - ray_x); };  // z = 3 + x.
  std::vector<float> z_m;
  z_m.reserve(setup.cameras[0].ray_x.size());
  for (const float ray_x : setup.cameras[0].ray_x) z_m.push_back(static_cast<float>(slanted_z_m(ray_x, 0)));
  const auto fuser = backend().fuser(setup);
  fuser->set_depth(z_m);
  const std::vector<float> nearness = fuser->nearness(1);
  const PixelTransfer at = fuser->transfer(1, 2);
  for (std::size_t i = 0; i < nearness.size(); ++i) {
    const double z = slanted_z_m(setup.cameras[1].ray_x[i], 0.1);
    ASSERT_NEAR(nearness[i] * z, 1, 0.011) << i;
    ASSERT_NEAR(at.u_px[i], 44.5 + 100 * (setup.cameras[1].ray_x[i] + 0.2 / z), 0.1) << i;
  }
}

}  // namespace
}  // namespace vestige::kernels
