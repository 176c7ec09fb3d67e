#include <algorithm>

#include "host/io/image/image_file.h"
#include "host/rti/basis.h"
#include "host/rti/color.h"
#include "host/rti/fit.h"
#include "host/rti/render.h"
#include "host/rti/warp.h"
#include "tests/reference/shading.h"
#include "tests/support/expect_error.h"
#include "tests/support/temporary_folder.h"

namespace vestige::rti {
namespace {

/// `level(x, y)` gives each grey pixel.
template <class Level>
std::unique_ptr<RowReader> photo_of(int width, int height, Level level) {
  auto image = std::make_shared<Image>(ImageShape{width, height, 8});
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) std::fill_n(image->pixel(x, y), 3, to_byte(level(x, y)));
  }
  return reader_of(image);
}

std::vector<Vector3> ring(int count, double z, double wobble = 0) {
  std::vector<Vector3> lights;
  for (int i = 0; i < count; ++i) {
    const double azimuth = 2 * std::numbers::pi * i / count + z;
    const double out = std::sqrt(1 - z * z) + wobble * std::sin(37 * i * i);
    lights.push_back(Vector3(out * std::cos(azimuth), out * std::sin(azimuth), z).normalized());
  }
  return lights;
}

TEST(Basis, IsTheFormatsTable) {
  for (const Basis basis : kBases) {
    for (const Vector3& light :
         {Vector3(0, 0, 1), Vector3(0.6, 0, 0.8), Vector3(-0.36, 0.8, 0.48), Vector3(0.6, -0.8, 0)})
      EXPECT_LT((basis_at(basis, light) - reference::light_basis(term_count(basis), light)).norm(), 1e-6);
  }
}

TEST(Basis, SaysWhatTheLightsCanFix) {
  using testing::AllOf, testing::HasSubstr;
  std::vector<Vector3> line(24);
  std::vector<Vector3> two_rings = ring(12, 0.4);
  for (int i = 0; i < 24; ++i)
    line[i] = Vector3(std::cos(0.1 * i + 0.3), 0.004 * std::sin(i * i), std::sin(0.1 * i + 0.3)).normalized();
  for (const Vector3& light : ring(12, 0.8)) two_rings.push_back(light);
  for (const Basis basis : kBases) {
    EXPECT_THAT(fault_of_lights(basis, ring(24, 0.7)),
                AllOf(HasSubstr("one ring"), HasSubstr("straight ahead, `basis` ptm")));
    EXPECT_THAT(fault_of_lights(basis, ring(24, 0.7, 0.01)), HasSubstr("one ring"));
    EXPECT_THAT(fault_of_lights(basis, line), HasSubstr("other sides"));
    EXPECT_EQ(fault_of_lights(basis, even_lights(20)), "");
  }
  EXPECT_THAT(fault_of_lights(Basis::hsh9, two_rings), AllOf(HasSubstr("too few rings"), HasSubstr("`basis` ptm")));
  EXPECT_THAT(fault_of_lights(Basis::ptm, even_lights(5)),
              AllOf(HasSubstr("at least 6 photos"), HasSubstr("`basis` hsh4")));
  EXPECT_EQ(fault_of_lights(Basis::ptm, even_lights(6)), "");
}

TEST(Fit, RecoversAPolynomialWhateverTheBandsAndWhereverItsCodesLie) {
  const test::TemporaryFolder folder;
  const std::vector<Vector3> lights = even_lights(40);
  const auto level = [](const Vector3& l, int x, int y) {
    return 150 - (20 + x) * l.x() * l.x() - 40 * l.y() * l.y() + y * l.x() * l.y() + (x - 20) * l.x() + 2 * y * l.y();
  };
  const Vector3 unseen = Vector3(0.3, -0.45, 0.8).normalized();
  for (const Basis basis : {Basis::ptm, Basis::lptm}) {
    const auto draw = [&](std::size_t band_bytes, std::size_t memory_bytes) {
      Photos photos;
      for (const Vector3& light : lights)
        photos.push_back(photo_of(37, 23, [&](int x, int y) { return level(light, x, y); }));
      Scratch scratch(folder.path(), memory_bytes);
      return render(fit(photos, {lights}, {basis, band_bytes}, kernels::cpu_backend(), scratch)->rows(0, 23), unseen);
    };
    const Image whole = draw(1 << 30, 1 << 20);
    for (int y = 0; y < 23; ++y) {
      for (int x = 0; x < 37; ++x) ASSERT_NEAR(whole.pixel(x, y)[1], level(unseen, x, y), 1.4);
    }
    EXPECT_EQ(draw(1, 0).bytes, whole.bytes);
    EXPECT_EQ(draw(30000, 7001).bytes, whole.bytes);
  }
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
}

TEST(Warp, StreamsWhatASmoothPictureHoldsAtEachPlace) {
  const auto level = [](double x, double y) {
    return 128 + 60 * std::sin(0.2 * x) + 60 * std::cos(0.15 * y + 0.1 * x);
  };
  for (const Homography& warp :
       {Homography{{0.98, -0.1, 9.3}, {0.12, 1.02, 4.6}, {2e-4, -1e-4, 1}},
        Homography{{1, 0.2, 3}, {-0.2, 1, 17}, {0, 0, 1}}, scaling({7, 21}), scaling({-9.5, -12.2}, 1.8),
        Homography{{1.003, 0.01, 24.4}, {-0.01, 0.998, 27}, {0, 0, 1}}, scaling({0.2, -3})}) {
    for (const int bits : {8, 16}) {
      auto photo = std::make_shared<Image>(ImageShape{90, 80, bits});
      for (std::size_t i = 0; i < photo->bytes.size(); ++i) {
        const auto [y, x] = std::div(static_cast<int>(i) / (3 * bits / 8), 90);
        photo->bytes[i] = to_byte(level(x, y));
      }
      const auto rows = warped_rows(reader_of(photo), warp, 70, 55);
      EXPECT_LT(rows->held_bytes(), 25 * photo->shape.row_bytes());
      const Image result = read_all_rows(*rows);
      for (int y = 0; y < 55; ++y) {
        for (int x = 0; x < 70; ++x) {
          const Vector2 at = apply(warp, Vector2(x, y)).cwiseMax(0).cwiseMin(Vector2(89, 79));
          const double tolerance = at.minCoeff() < 1 || at.x() > 88 || at.y() > 78 ? 3 : 1.5;
          const int blue = result.pixel(x, y)[3 * bits / 8 - 1];
          ASSERT_NEAR(blue, level(at.x(), at.y()), tolerance) << x << ", " << y;
        }
      }
    }
  }
}

TEST(Warp, GapsTakeThePixelsOfTheNearestLightThatHasThem) {
  const std::vector<Vector3> lights = {{0, 0, 1}, {0.6, 0, 0.8}, {0.8, 0, 0.6}};
  std::vector<std::uint8_t> bytes;
  for (const int level : {10, 20, 30}) bytes.insert(bytes.end(), 18, level);
  const GapFiller gaps({scaling({0, 0}), scaling({1, 0}), scaling({3, 0})}, {6, 1}, lights);
  kernels::make_cpu_photo_warper()->patch({}, gaps.copies_for({{6, 1}, 0, 1, bytes.data()}),
                                          {bytes.data(), bytes.size()});
  std::vector<int> reds;
  for (std::size_t i = 18; i < bytes.size(); i += 3) reds.push_back(bytes[i]);
  EXPECT_THAT(reds, testing::ElementsAre(20, 20, 20, 20, 20, 10, 30, 30, 30, 20, 20, 10));
}

TEST(Shrink, AveragesWholeAndPartialSquares) {
  Image image({5, 1, 8});
  for (int x = 0; x < 5; ++x) image.pixel(x, 0)[0] = 10 * x;
  EXPECT_THAT(shrink(image, 3).bytes, testing::ElementsAre(5, 0, 0, 25, 0, 0, 40, 0, 0));
}

}  // namespace
}  // namespace vestige::rti
