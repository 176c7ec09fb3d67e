#include "host/bench/paint_case.h"
#include "tests/kernels/every_backend.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Paint);

std::pair<double, double> pixel_seen_at(const PhotoView& view, double x, double y) {
  const float* k = view.distortion;
  const double r2 = x * x + y * y;
  const double radial = (1 + k[0] * r2 + k[1] * r2 * r2 + k[4] * r2 * r2 * r2) / (1 + k[5] * r2);
  return {view.center_x_px + view.focal_x_px * (x * radial + 2 * k[2] * x * y + k[3] * (r2 + 2 * x * x)),
          view.center_y_px + view.focal_y_px * (y * radial + 2 * k[3] * x * y + k[2] * (r2 + 2 * y * y))};
}

TEST_P(Paint, FollowsTheLensAndLeavesThePanelsShadow) {
  const PaintedSurface surface = bench::wall_and_panel(13);
  const PhotoView view = bench::view_from({0.3f, -0.2f, 0});
  const auto painter = backend().painter(surface);
  painter->paint(view, bench::numbered_pixels(view));
  const Painting painting = painter->painting();
  int painted = 0;
  int shadowed = 0;
  for (std::size_t i = 0; i < painting.photo.size(); ++i) {
    const Float3 p = surface.position_m[i];
    const double x = (p.x - 0.3) / p.z;
    const double y = (p.y + 0.2) / p.z;
    const auto [u, v] = pixel_seen_at(view, x, y);
    const double inside_px = std::min({u + 0.5, 255.5 - u, v + 0.5, 199.5 - v});
    const double past_panel_m = p.z > 4 ? std::max(std::abs(0.3 + 3 * x), std::abs(3 * y - 0.2)) - 0.5 : 1;
    if (p.z < 0 || inside_px < -0.01 || past_panel_m < 0) {
      ASSERT_EQ(painting.photo[i], -1) << i;
      shadowed += past_panel_m < 0 ? 1 : 0;
    } else if (inside_px > 0.5 && past_panel_m > 0.04) {
      ASSERT_EQ(painting.photo[i], 0) << i;
      ASSERT_NEAR(painting.color[i] & 255, u, 0.51);
      ASSERT_NEAR(painting.color[i] >> 8 & 255, v, 0.51);
      ASSERT_EQ(painting.color[i] >> 16, 77);
      ++painted;
    }
  }
  EXPECT_GT(painted, 4000);
  EXPECT_GT(shadowed, 600);
}

TEST_P(Paint, TheNearerPhotoWinsAndNoneFromBehind) {
  PaintedSurface surface;
  for (const float x_m : {-0.3f, 0.0f, 0.3f}) {
    surface.position_m.push_back({x_m, 0, 5});
    surface.normal.push_back({0, 0, x_m < 0 ? -1.0f : 1.0f});
    surface.radius_m.push_back(0.01f);
    surface.is_two_sided.push_back(x_m > 0 ? 1 : 0);
  }
  const auto painter = backend().painter(surface);
  for (const float z_m : {0.0f, 3.0f, 1.0f})
    painter->paint(bench::view_from({0, 0, z_m}), bench::numbered_pixels(bench::view_from({})));
  EXPECT_EQ(painter->painting().photo, (std::vector<std::int32_t>{1, -1, 1}));
}

}  // namespace
}  // namespace vestige::kernels
