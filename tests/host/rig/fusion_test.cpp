#include "vestige/fusion.h"

#include "tests/support/expect_error.h"

namespace vestige {
namespace {

/// A wall at z = 4 m behind an upright plank at z = 2 m. The depth camera is at the origin, and is listed last.
class PlankAndWall : public testing::Test {
 protected:
  static constexpr double kHalfPlankM = 0.3;
  static constexpr double kThermalXM = 0.4;
  enum : std::size_t { kThermal, kColor, kDepth };

  static RigCamera camera_at(const std::string& name, CameraKind kind, int width, double x_m) {
    const int height = width * 3 / 4;
    return {name,
            kind,
            {width, height, Vector2::Constant(width), Vector2(width - 1, height - 1) / 2},
            Pose(Eigen::Translation3d(-x_m, 0, 0))};
  }

  static Vector3 point_seen(const RigCamera& camera, int pixel) {
    const int row = pixel / camera.lens.width;
    const Vector3 ray =
        ((Vector2(pixel % camera.lens.width, row) - camera.lens.center_px) / camera.lens.focal_px.x()).homogeneous();
    const Vector3 eye_m = -camera.camera_from_rig.translation();
    return eye_m + ray * (std::abs(eye_m.x() + 2 * ray.x()) < kHalfPlankM ? 2 : 4);
  }

  static double temperature_c(const Vector3& point_m) { return 60 - 10 * point_m.z() + 3 * point_m.x() + point_m.y(); }
  static double red_of(const Vector3& point_m) { return 128 + 40 * point_m.x(); }

  /// How far the line of sight from a camera on the x axis passes outside the plank.
  static double clear_of_plank_m(const Vector3& point_m, double eye_x_m) {
    return std::abs(std::lerp(eye_x_m, point_m.x(), 2 / point_m.z())) - kHalfPlankM;
  }

  /// Nothing near an outline or the border of an image, where a pixel is mixed.
  static std::optional<bool> thermal_camera_sees(const Vector3& point_m) {
    const double clear_m = clear_of_plank_m(point_m, kThermalXM);
    if (std::abs(clear_m) < 0.07 || std::abs(clear_of_plank_m(point_m, 0)) < 0.07 ||
        point_m.hnormalized().cwiseAbs().maxCoeff() > 0.33)
      return std::nullopt;
    return point_m.z() < 3 || clear_m > 0;
  }

  [[nodiscard]] std::vector<CameraImage> frame() const {
    std::vector<CameraImage> images = {{.thermal = {120, 90}}, {.color = Image({200, 150})}, {}};
    for (int i = 0; i < 120 * 90; ++i)
      images[kThermal].thermal.temperatures_c.push_back(
          static_cast<float>(temperature_c(point_seen(rig.cameras[kThermal], i))));
    for (int i = 0; i < 200 * 150; ++i)
      *images[kColor].color.pixel(i % 200, i / 200) = std::lround(red_of(point_seen(rig.cameras[kColor], i)));
    for (int i = 0; i < 160 * 120; ++i)
      images[kDepth].depth_m.push_back(static_cast<float>(point_seen(rig.cameras[kDepth], i).z()));
    return images;
  }

  Rig rig{{camera_at("warm", CameraKind::thermal, 120, kThermalXM), camera_at("eye", CameraKind::color, 200, 0.02),
           camera_at("range", CameraKind::depth, 160, 0)}};
  Context context{{.device = DeviceChoice::cpu, .threads = 2}};
};

TEST_F(PlankAndWall, PointsHaveTheirColourAndTemperatureUnlessOccluded) {
  SensorFusion fusion(rig, context);
  fusion.set_frame(frame());
  const Pose world_from_rig = Eigen::Translation3d(10, 20, 30) * Eigen::AngleAxisd(1, Vector3::UnitY());
  const Measurement cloud = fusion.measurement(world_from_rig);
  EXPECT_EQ(cloud.sensor_m, world_from_rig.translation());
  ASSERT_EQ(cloud.points_m.size(), 160 * 120);
  std::array<int, 2> counts{};
  for (int i = 0; i < 160 * 120; ++i) {
    const Vector3 truth_m = point_seen(rig.cameras[kDepth], i);
    ASSERT_LT((cloud.points_m[i] - world_from_rig * truth_m).norm(), 1e-4) << i;
    const std::optional<bool> is_seen = thermal_camera_sees(truth_m);
    if (!is_seen) continue;
    ++counts[*is_seen ? 1 : 0];
    ASSERT_NEAR(cloud.colors[i].value()[0], red_of(truth_m), 1.01) << i;
    ASSERT_EQ(std::isnan(cloud.temperatures_c[i]), !*is_seen) << i;
    ASSERT_FALSE(std::abs(cloud.temperatures_c[i] - temperature_c(truth_m)) > 0.01) << i;
  }
  EXPECT_THAT(counts, testing::Each(testing::Gt(300)));
}

TEST_F(PlankAndWall, AColourCamerasPixelsGetDepthsAndTemperatures) {
  SensorFusion fusion(rig, context);
  fusion.set_frame(frame());
  const std::vector<float> temperatures_c = fusion.temperatures_c(kColor);
  const std::vector<float> inverse_depths = fusion.inverse_depths_per_m(kColor);
  ASSERT_EQ(temperatures_c.size(), 200 * 150);
  for (int i = 0; i < 200 * 150; ++i) {
    const Vector3 truth_m = point_seen(rig.cameras[kColor], i);
    const std::optional<bool> is_seen = thermal_camera_sees(truth_m);
    if (!is_seen) continue;
    ASSERT_NEAR(inverse_depths[i], 1 / truth_m.z(), 1e-5) << i;
    ASSERT_EQ(std::isnan(temperatures_c[i]), !*is_seen) << i;
    ASSERT_FALSE(std::abs(temperatures_c[i] - temperature_c(truth_m)) > 0.01) << i;
  }
}

TEST_F(PlankAndWall, OnlyARayWithoutAReturnIsOpen) {
  std::vector<CameraImage> images = {{}, {}, frame()[kDepth]};
  images[kDepth].depth_m[0] = 0;
  images[kDepth].depth_m[500] = NAN;
  images[kDepth].depth_m[5000] = INFINITY;
  SensorFusion fusion(rig, context);
  fusion.set_frame(images);
  const Measurement cloud = fusion.measurement();
  EXPECT_EQ(cloud.points_m.size(), 160 * 120 - 3);
  ASSERT_EQ(cloud.open_directions.size(), 1);
  EXPECT_TRUE(cloud.open_directions[0].isApprox(point_seen(rig.cameras[kDepth], 0) / 4, 1e-5));
  EXPECT_THAT(cloud.temperatures_c, testing::Each(testing::IsNan()));
}

TEST_F(PlankAndWall, BadInputIsNamedAndLeavesTheFrame) {
  const auto with_rig = [&](const std::function<void(std::vector<RigCamera>&)>& spoil) {
    Rig spoilt = rig;
    spoil(spoilt.cameras);
    return SensorFusion(spoilt, context);
  };
  EXPECT_ERROR(with_rig([](auto& all) { all.pop_back(); }), InputError, "one depth camera, not 0");
  EXPECT_ERROR(with_rig([](auto& all) { all[kColor].lens.width = 0; }), InputError, "eye needs the size");
  EXPECT_ERROR(with_rig([](auto& all) { all[kColor].lens.distortion[1] = NAN; }), InputError, "`lens` of finite");
  EXPECT_ERROR(with_rig([](auto& all) { all[kColor].camera_from_rig(0, 0) = -1; }), InputError, "`camera_from_rig`");
  EXPECT_ERROR(with_rig([](auto& all) { all[kDepth].range.nearest_fitted_m = 1; }), InputError, "`range`");

  SensorFusion fusion(rig, context);
  EXPECT_ERROR(fusion.measurement(), InputError, "no frame");
  fusion.set_frame(frame());
  const auto with_frame = [&](const std::function<void(std::vector<CameraImage>&)>& spoil) {
    std::vector<CameraImage> spoilt = frame();
    spoil(spoilt);
    fusion.set_frame(spoilt);
  };
  EXPECT_ERROR(with_frame([](auto& all) { all.pop_back(); }), InputError, "3 cameras, not 2");
  EXPECT_ERROR(with_frame([](auto& all) { std::swap(all[0], all[1]); }), InputError, "another kind");
  EXPECT_ERROR(with_frame([](auto& all) { all[kColor].color.bytes.pop_back(); }), InputError, "`color` of camera eye");
  EXPECT_ERROR(with_frame([](auto& all) { all[kThermal].thermal.width = 90; }), InputError, "120 x 90");
  EXPECT_ERROR(with_frame([](auto& all) { all[kDepth] = {}; }), InputError, "`depth_m` of camera range must");
  EXPECT_ERROR(with_frame([](auto& all) { all[kDepth].depth_m[7] = -1; }), InputError, "negative");
  EXPECT_ERROR(fusion.temperatures_c(3), InputError, "`camera` must be below 3");
  EXPECT_ERROR(fusion.measurement(Pose(Eigen::Translation3d(NAN, 0, 0))), InputError, "`world_from_rig`");
  EXPECT_EQ(fusion.measurement().points_m.size(), 160 * 120);
  context.cancel();
  EXPECT_ERROR(fusion.measurement(), Cancelled, "cancelled");
}

}  // namespace
}  // namespace vestige
