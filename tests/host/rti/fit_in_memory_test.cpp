#include <gmock/gmock.h>

#include "host/rti/normals.h"
#include "tests/support/expect_error.h"
#include "tests/support/scenes.h"
#include "vestige/relighting.h"

namespace vestige {
namespace {

/// A plain, matte plane in linear light, under 16 distant lamps.
class FitInMemory : public testing::Test {
 protected:
  FitInMemory() {
    for (int i = 0; i < 16; ++i) {
      const double out = 0.2 + 0.035 * i;
      const Vector3& light =
          directions.emplace_back(out * std::cos(2.4 * i), out * std::sin(2.4 * i), std::sqrt(1 - out * out));
      std::ranges::fill(photos.emplace_back(ImageShape{80, 60}).bytes, std::lround(200 * normal.dot(light)));
    }
  }

  /// Of lamps so far off that they are as good as distant.
  [[nodiscard]] LampLog lamp_log(bool has_poses) const {
    LampLog log{Pose::Identity(), radians(5), {0, 0, 2}, -Vector3::UnitZ()};
    for (const Vector3& light : directions)
      log.photos.push_back({{},
                            log.target_m + 100 * Vector3(light.x(), -light.y(), -light.z()),
                            1,
                            has_poses ? std::optional(Pose::Identity()) : std::nullopt});
    return log;
  }

  Vector3 normal = Vector3(0.2, -0.1, 1).normalized();
  std::vector<Vector3> directions;
  std::vector<Image> photos;
};

TEST_F(FitInMemory, GivesThePlanesShadingAndNormal) {
  const RtiFit fit = fit_rti(photos, {directions}, {.crop = Crop{10, 5, 40, 30}, .linear = true, .finds_surface = true},
                             test::on_cpu());
  const Vector3 light = Vector3(0.3, 0.4, 1).normalized();
  EXPECT_NEAR(*relight(fit.image, light).pixel(39, 29), 200 * normal.dot(light), 3);
  EXPECT_EQ(fit.normals.shape, (ImageShape{40, 30, 16}));
  EXPECT_LT(test::angle_deg(rti::normal_at(fit.normals, 39, 29), normal), 0.5);
}

TEST_F(FitInMemory, LoggedPosesStandInForAlignmentOnlyWithAWarning) {
  const RtiFit fit = fit_rti(photos, {.lamps = lamp_log(true)}, {.align = true, .linear = true}, test::on_cpu());
  EXPECT_THAT(fit.report.warnings, testing::Contains(testing::HasSubstr("placed by the camera's logged poses")));
  EXPECT_ERROR(fit_rti(photos, {.lamps = lamp_log(false)}, {.align = true}, test::on_cpu()), Error,
               "only 0 of the 16 photos can be aligned");
}

TEST_F(FitInMemory, RefusesPhotosAndLightsThatDoNotMatch) {
  EXPECT_ERROR(fit_rti(photos, {}, {}, test::on_cpu()), InputError, "an entry for each photo");
  photos[3] = Image({9, 9});
  EXPECT_ERROR(fit_rti(photos, {directions}, {}, test::on_cpu()), InputError, "photo 3: differs in size");
  photos[3].bytes.pop_back();
  EXPECT_ERROR(fit_rti(photos, {directions}, {}, test::on_cpu()), InputError, "as many bytes");
}

}  // namespace

}  // namespace vestige
