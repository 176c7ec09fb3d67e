#include "kernels/align/align.h"

#include <cmath>

#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Align);

/// Photos of one texture at different exposures. The last is of another.
struct Exposures {
  static constexpr int kPhotos = 6, kSide = 50;
  static constexpr AlignTile kTile{37, 20, -0.9f, -0.5f, 0.05f};

  std::vector<std::vector<float>> greys;
  std::unique_ptr<PhotoAligner> aligner;

  explicit Exposures(const Backend& backend) : aligner(backend.photo_aligner()) {
    std::vector<GreyWindow> windows;
    std::vector<float> series(std::size_t{kPhotos} * kSeriesTerms);
    for (int photo = 0; photo < kPhotos; ++photo) {
      test::Random random(photo + 1 == kPhotos ? 2 : 1), noise(photo);
      std::vector<float>& grey = greys.emplace_back(kSide * kSide, 1);
      for (int wave = 0; wave < 30; ++wave) {
        const Float3 k = {random.normal(0.7f), random.normal(0.7f), random.uniform(0, 6.3f)};
        for (int y = 0; y < kSide; ++y) {
          for (int x = 0; x < kSide; ++x)
            grey[y * kSide + x] += 0.04f * std::cos(k.x * static_cast<float>(x) + k.y * static_cast<float>(y) + k.z);
        }
      }
      for (float& value : grey) value *= (0.2f + 0.05f * static_cast<float>(photo)) * (1 + noise.normal(0.01f));
      windows.push_back({grey.data(), kSide, kSide});
      series[static_cast<std::size_t>(photo) * kSeriesTerms] = 1;
    }
    aligner->set_images(windows, true);
    aligner->set_tiles({kTile}, series);
  }

  /// The first photo is read so much further right and down.
  static std::vector<ImageWarp> warps(float x, float y) {
    std::vector<ImageWarp> all(kPhotos);
    for (int i = 0; i < kPhotos; ++i)
      all[i] = {i, {1, 0, 6.5f + (i == 0 ? x : 0), 0, 1, 9.5f + (i == 0 ? y : 0), 0, 0, 1}};
    return all;
  }
};

TEST_P(Align, ViewsShowTheDetailWhateverTheExposure) {
  const Exposures scene(backend());
  const std::vector<float> views = scene.aligner->even_views(
      40, 40, {{0, {1, 0, 4, 0, 1, 4, 0, 0, 1}}, {4, {0, 1, 4, 1, 0, 4, 0, 0, 1}}, {0, {1, 0, 30, 0, 1, 4, 0, 0, 1}}});
  double square = 0, difference = 0;
  for (int i = 0; i < 1600; ++i) {
    square += std::pow(views[i], 2) / 1600;
    difference += std::pow(views[i] - views[1600 + i % 40 * 40 + i / 40], 2) / 1600;
    EXPECT_EQ(views[3200 + i] == 0, i % 40 >= 18) << i;
  }
  EXPECT_NEAR(square, 1, 0.15);
  EXPECT_LT(difference, 0.05);
}

TEST_P(Align, NewtonsStepTakesAShiftBack) {
  const Exposures scene(backend());
  const AlignSums sums = scene.aligner->update(Exposures::warps(0.3f, -0.2f))[0];
  std::vector<float> steps(std::size_t{Exposures::kPhotos} * kWarpChanges);
  for (const auto& [change, shift] : {std::pair(2, 0.3), std::pair(5, -0.2)})
    EXPECT_NEAR(sums.gradient[change] / sums.curvature[pair_of(change, change)] / Exposures::kTile.step, shift, 0.08);
  // The model follows a step of all the photos together, and hardly one of a single photo.
  steps[2] = 1;
  const float alone = scene.aligner->curvature_along(steps)[2];
  for (std::size_t photo = 0; photo < Exposures::kPhotos; ++photo) steps[photo * kWarpChanges + 2] = 1;
  EXPECT_NEAR(alone / sums.curvature[pair_of(2, 2)], 0.9, 0.1);
  EXPECT_NEAR(scene.aligner->curvature_along(steps)[2] / alone, 0, 0.05);
  const std::vector<float> holds = scene.aligner->holds();
  for (int i = 0; i < kAlignTileSide * kAlignTileSide; ++i) {
    const int x = i % kAlignTileSide, y = i / kAlignTileSide;
    EXPECT_EQ(holds[i] > 0, x < 37 && y < 20 && !(x % 36 == 0 && y % 19 == 0)) << i;
  }
}

TEST_P(Align, AStrangerAgreesWithNoOne) {
  const Exposures scene(backend());
  const std::vector<float> sums = scene.aligner->agreement(Exposures::warps(0, 0));
  for (std::size_t photo = 0; photo < Exposures::kPhotos; ++photo) {
    const bool is_stranger = photo + 1 == Exposures::kPhotos;
    EXPECT_NEAR(sums[2 * photo] / sums[2 * photo + 1], is_stranger ? 0 : 1, is_stranger ? 0.2 : 0.03);
  }
}

}  // namespace
}  // namespace vestige::kernels
