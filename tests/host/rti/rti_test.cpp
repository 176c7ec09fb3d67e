#include <algorithm>

#include "host/io/image_file.h"
#include "host/io/lp.h"
#include "host/rti/align.h"
#include "host/rti/basis.h"
#include "host/rti/color.h"
#include "host/rti/fit.h"
#include "tests/support/expect_error.h"
#include "tests/support/real_data.h"
#include "tests/support/scenes.h"

namespace vestige::rti {
namespace {

using test::RealData;

std::vector<Vector3> dome() {
  std::vector<Vector3> lights;
  for (const auto& row : plan::sppa_rows({})) lights.insert(lights.end(), row.begin(), row.end());
  return lights;
}

/// `level(light, x, y)` gives each grey pixel.
template <class Level>
std::vector<std::unique_ptr<RowReader>> photos_of(std::size_t count, int width, int height, Level level) {
  std::vector<std::unique_ptr<RowReader>> photos;
  for (std::size_t light = 0; light < count; ++light) {
    auto image = std::make_shared<Image>(ImageShape{width, height, 8});
    for (int i = 0; i < width * height; ++i)
      std::fill_n(image->pixel(i % width, i / width), 3, to_byte(level(light, i % width, i / width)));
    photos.push_back(io::rows_of(image));
  }
  return photos;
}

TEST(Fit, RecoversAPolynomialWhateverTheBandSize) {
  const std::vector<Vector3> lights = dome();
  const auto level = [](const Vector3& l, int x, int y) {
    return 150 - (20 + x) * l.x() * l.x() - 40 * l.y() * l.y() + y * l.x() * l.y() + (x - 20) * l.x() + 2 * y * l.y();
  };
  const auto fit_with = [&](std::size_t band_bytes) {
    const auto photos =
        photos_of(lights.size(), 37, 23, [&](std::size_t i, int x, int y) { return level(lights[i], x, y); });
    return fit(photos, {lights}, {.band_bytes = band_bytes}, kernels::cpu_backend());
  };
  const Vector3 unseen = Vector3(0.3, -0.45, 0.8).normalized();
  const Image whole = render(fit_with(1 << 30).relightable, unseen);
  for (int y = 0; y < 23; ++y) {
    for (int x = 0; x < 37; ++x) ASSERT_NEAR(whole.pixel(x, y)[1], level(unseen, x, y), 1.2);
  }
  EXPECT_EQ(render(fit_with(1).relightable, unseen).bytes, whole.bytes);
  EXPECT_EQ(render(fit_with(30000).relightable, unseen).bytes, whole.bytes);
}

TEST(Fit, RefusesWhatCannotFixThePtm) {
  const auto fit_grey = [](const std::vector<Vector3>& lights, double level) {
    fit(photos_of(lights.size(), 4, 4, [&](std::size_t, int, int) { return level; }), {lights}, {},
        kernels::cpu_backend());
  };
  std::vector<Vector3> ring;
  std::vector<Vector3> line;
  for (int i = 0; i < 24; ++i) {
    ring.emplace_back(0.6 * std::cos(i), 0.6 * std::sin(i), 0.8);
    line.emplace_back(std::cos(0.1 * i), 0, std::sin(0.1 * i));
  }
  EXPECT_ERROR(fit_grey(ring, 99), InputError, "one ring");
  EXPECT_ERROR(fit_grey(line, 99), InputError, "cannot fix a PTM");
  EXPECT_ERROR(fit_grey({ring.begin(), ring.begin() + 5}, 99), InputError, "at least 6 photos");
  EXPECT_ERROR(fit_grey(dome(), 0), InputError, "black");
}

TEST(Normals, NearLampsGiveAFlatWallWhereOneDirectionBendsIt) {
  constexpr int kSide = 41;
  const Vector3 center_m(0, 0, -2);
  NearLamps near{.point_from_pixel = Eigen::Matrix3d{{0.02, 0, -0.4}, {0, -0.02, 0.4}, {0, 0, -1}},
                 .surface = {Vector3::UnitZ(), center_m}};
  for (const Vector3& light : dome()) {
    near.positions_m.emplace_back(center_m + 2 * light);
    near.powers.push_back(1);
  }
  const auto worst_deg = [&](const Lighting& lighting) {
    const auto photos = photos_of(lighting.lights.size(), kSide, kSide, [&](std::size_t i, int x, int y) {
      const Vector3 to_lamp_m = near.positions_m[i] - 2 * near.point_from_pixel * Vector3(x, y, 1);
      return 255 * srgb_from_linear(1.5 * to_lamp_m.z() / std::pow(to_lamp_m.norm(), 3));
    });
    const Image normals = fit(photos, lighting, {}, kernels::cpu_backend()).normal_map;
    double worst = 0;
    for (int i = 0; i < kSide * kSide; ++i)
      worst = std::max(worst, test::angle_deg(normal_at(normals, i % kSide, i / kSide), Vector3::UnitZ()));
    return worst;
  };
  EXPECT_LT(worst_deg({dome(), near}), 0.5);
  EXPECT_GT(worst_deg({dome()}), 15);
}

TEST_F(RealData, NormalsOfTheShadowedReliefBeatPlainLeastSquares) {
  Lighting lighting;
  std::vector<std::unique_ptr<RowReader>> photos;
  for (const auto& [file, light] : io::read_lp(data("rti/synthrti-relief/Dome")).photos) {
    photos.push_back(io::open_image(file));
    lighting.lights.push_back(light);
  }
  const Image normals = fit(photos, lighting, {}, kernels::cpu_backend()).normal_map;
  const Image truth = io::read_image(data("rti/synthrti-relief/Test/normals.png"));
  double mean_deg = 0;
  for (int y = 0; y < 320; ++y) {
    for (int x = 0; x < 320; ++x)
      mean_deg += test::angle_deg(normal_at(normals, x, y), normal_at(truth, x, y)) / (320 * 320);
  }
  std::printf("mean error %.2f degrees\n", mean_deg);
  EXPECT_LT(mean_deg, 7.5);  // Plain least squares: 15.0.
}

TEST_F(RealData, AShakenIconIsAlignedToAFractionOfAPixel) {
  kernels::Random random(1);
  const Vector2 center(201, 197);
  std::vector<Image> shaken;
  std::vector<Vector3> lights;
  std::vector<Homography> truth;
  for (const auto& [file, light] : io::read_lp(data("rti/icon")).photos) {
    const Vector3 shake = shaken.empty() ? Vector3::Zero() : random.normal3<Vector3>();
    truth.emplace_back((Eigen::Translation2d(center + 4 * shake.head<2>()) * Eigen::Rotation2Dd(0.01 * shake.z()) *
                        Eigen::Translation2d(-center))
                           .matrix());
    shaken.push_back(warp(io::read_image(file), truth.back().inverse(), 402, 395));
    lights.push_back(light);
  }
  std::vector<const Image*> photos;
  photos.reserve(shaken.size());
  for (const Image& image : shaken) photos.push_back(&image);
  const auto found = align(photos, lights, std::vector<Homography>(photos.size(), Homography::Identity()), 12);
  std::vector<double> errors_px(found.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    for (const Vector3& pixel : {Vector3(80, 80, 1), Vector3(320, 80, 1), Vector3(80, 320, 1), Vector3(320, 320, 1)}) {
      errors_px[i] += ((found[i] * pixel).hnormalized() - (truth[i] * pixel).hnormalized()).norm() / 4;
    }
  }
  std::ranges::sort(errors_px);
  std::printf("median %.2f px, worst %.2f px\n", errors_px[errors_px.size() / 2], errors_px.back());
  EXPECT_LT(errors_px[errors_px.size() / 2], 0.4);
  EXPECT_LT(errors_px.back(), 1);
}

TEST(Shrink, AveragesWholeAndPartialSquares) {
  Image image({5, 1, 8});
  for (int x = 0; x < 5; ++x) image.pixel(x, 0)[0] = 10 * x;
  EXPECT_THAT(shrink(image, 3).bytes, testing::ElementsAre(5, 0, 0, 25, 0, 0, 40, 0, 0));
}

}  // namespace
}  // namespace vestige::rti
