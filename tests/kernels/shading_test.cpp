#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/lit_wall.h"

namespace vestige::kernels {
namespace {

using test::LitWall;

ON_EVERY_BACKEND(Shading);

constexpr int kFirstRow = 2;

/// Checks every `step`-th pixel, by what the terms draw under the wall's own lights.
template <class Sample>
void expect_reference_terms(const Backend& backend, const LitWall<Sample>& wall, int terms, std::size_t step = 1) {
  SCOPED_TRACE(testing::Message() << terms << " terms, " << wall.pixels << " pixels");
  std::array<CodeScale, kMaxTerms> scales;
  scales.fill({-1024, 1.0 / 32});
  std::vector<std::uint16_t> codes(terms * wall.band().samples + 1, 77);
  backend.shading_fitter(wall.setup)->fit_terms(wall.band(), kFirstRow, terms, scales, codes.data());
  EXPECT_EQ(codes.back(), 77);
  for (std::size_t i = 0; i < wall.pixels; i += step) {
    Eigen::MatrixXd error = reference::near_terms<double>(wall.setup, terms, wall.first_pixel + i, wall.values_of(i));
    for (int k = 0; k < 3 * terms; ++k)
      error(k / 3, k % 3) -= scales[0].offset + scales[0].step * codes[k / 3 * wall.band().samples + 3 * i + k % 3];
    for (std::size_t photo = 0; photo < wall.setup.lamps.size(); ++photo) {
      const Eigen::Vector3d light = reference::light_at<double>(wall.setup, photo, wall.first_pixel + i).normalized();
      ASSERT_LT((error.transpose() * reference::light_basis(terms, light)).cwiseAbs().maxCoeff(), 0.25)
          << "pixel " << i;
    }
  }
}

struct Surface {
  Eigen::Vector3d normal, albedo;
};

template <class Sample>
std::vector<Surface> fit_surfaces(const Backend& backend, const LitWall<Sample>& wall) {
  std::vector<std::uint16_t> normals(3 * wall.pixels + 1, 77);
  std::vector<std::uint16_t> albedo = normals;
  backend.shading_fitter(wall.setup)->fit_normals(wall.band(), kFirstRow, normals.data(), albedo.data());
  EXPECT_EQ(normals.back() + albedo.back(), 2 * 77);
  std::vector<Surface> surfaces;
  for (std::size_t i = 0; i < 3 * wall.pixels; i += 3) {
    surfaces.push_back({Eigen::Array3d(normals[i], normals[i + 1], normals[i + 2]) / 32767.5 - 1,
                        Eigen::Vector3d(albedo[i], albedo[i + 1], albedo[i + 2]) / 65535});
  }
  return surfaces;
}

TEST_P(Shading, NearTermsAreEachPixelsOwnLeastSquares) {
  for (const int pixels : test::kAwkwardSizes)
    expect_reference_terms(backend(),
                           LitWall<std::uint8_t>(31, std::max(pixels, 1), kFirstRow, pixels > 0 ? 1 : 0, true, false),
                           6, 1 + pixels / 200);
  for (const int terms : {4, 6, 9, 16})
    expect_reference_terms(backend(), LitWall<std::uint16_t>(33, 11, kFirstRow, 7, true, terms == 9), terms);
}

TEST_P(Shading, ABandLargerThanOnePieceIsWhole) {
  expect_reference_terms(backend(), LitWall<std::uint8_t>(240, 151, kFirstRow, 120, true, true), 4, 211);
}

TEST_P(Shading, NormalsMatchTheReferenceAndTheWall) {
  for (const int pixels : test::kAwkwardSizes) {
    for (const bool near : {false, true}) {
      const LitWall<std::uint16_t> wall(33, std::max(pixels, 1), kFirstRow, pixels > 0 ? 1 : 0, near, pixels % 2 == 0);
      const std::vector<Surface> surfaces = fit_surfaces(backend(), wall);
      for (std::size_t i = 0; i < wall.pixels; ++i) {
        const Eigen::Vector3d expected =
            reference::robust_normal<double>(wall.setup, wall.first_pixel + i, wall.values_of(i));
        ASSERT_LT((surfaces[i].normal - expected.normalized()).norm(), 2e-4) << pixels << " pixels, near " << near;
        ASSERT_LT((surfaces[i].normal - wall.normals[i]).norm(), 1e-3);
        ASSERT_LT((surfaces[i].albedo - wall.albedo[i]).norm(), 1e-3);
      }
    }
  }
}

TEST_P(Shading, ShadowsAndHighlightsDoNotTurnTheNormalsAndBlackFacesTheCamera) {
  LitWall<std::uint8_t> wall(40, 9, kFirstRow, 5, false, false);
  for (const int photo : {3, 11, 12, 20, 29})
    std::fill_n(&wall.samples[photo * wall.stride], 3 * wall.pixels, photo % 2 == 0 ? 255 : 20);
  for (int photo = 0; photo < 40; ++photo) std::fill_n(&wall.samples[photo * wall.stride], 3, 0);
  const std::vector<Surface> surfaces = fit_surfaces(backend(), wall);
  EXPECT_LT((surfaces[0].normal - Eigen::Vector3d::UnitZ()).norm() + surfaces[0].albedo.norm(), 1e-4);
  for (std::size_t i = 1; i < wall.pixels; ++i) ASSERT_LT((surfaces[i].normal - wall.normals[i]).norm(), 0.01);
}

TEST_P(Shading, RefusesTermsWithoutNearLamps) {
  const LitWall<std::uint8_t> wall(8, 1, 0, 1, false, false);
  EXPECT_ERROR(backend().shading_fitter(wall.setup)->fit_terms(wall.band(), 0, 6, {}, nullptr), InputError,
               "near lamps");
}

}  // namespace
}  // namespace vestige::kernels
