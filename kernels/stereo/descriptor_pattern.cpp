// ORB's greedy choice of tests that are unbiased and uncorrelated (Rublee et al., 2011). It goes by a model of smoothed
// natural images in place of a training set.
#include <algorithm>

#include "kernels/runtime/random.h"
#include "kernels/stereo/stereo.h"

namespace vestige::kernels {
namespace {

struct Place {
  int x, y;
};

struct Test {
  Place first, second;
};

/// The variance of the difference between two places grows as the root of their distance, beyond the smoothing's reach.
class ImageModel {
 public:
  ImageModel() {
    for (std::size_t square = 0; square < variogram_.size(); ++square)
      variogram_[square] = std::sqrt(std::sqrt(static_cast<double>(square) + 16)) - 2;
  }

  [[nodiscard]] bool correlates(const Test& a, const Test& b, double most) const {
    const double covariance =
        apart(a.first, b.second) + apart(a.second, b.first) - apart(a.first, b.first) - apart(a.second, b.second);
    return covariance * covariance > 4 * most * most * apart(a.first, a.second) * apart(b.first, b.second);
  }

 private:
  [[nodiscard]] double apart(Place a, Place b) const {
    return variogram_[(a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y)];
  }

  std::array<double, 4 * kPatternRadiusPx * kPatternRadiusPx + 1> variogram_{};
};

/// Brightness rises along x in every patch, so a fair test lies across that.
Test draw_test(Random& random) {
  const auto within = [&](int reach) { return static_cast<int>(random.below(2 * reach + 1)) - reach; };
  const auto is_inside = [](Place place) {
    return place.x * place.x + place.y * place.y <= kPatternRadiusPx * kPatternRadiusPx;
  };
  while (true) {
    const Place first{within(kPatternRadiusPx), within(kPatternRadiusPx)};
    const int y = within(kPatternRadiusPx);
    const Place second{first.x + within(2 + std::abs(y - first.y) / 3), y};
    if (is_inside(first) && is_inside(second) && std::abs(y - first.y) >= 4) return {first, second};
  }
}

std::vector<float> choose_pattern() {
  constexpr int kPatience = 40;
  const ImageModel model;
  Random random(0);
  std::vector<Test> tests;
  double most = 0.3;
  for (int refused = 0; tests.size() < kDescriptorBits;) {
    const Test test = draw_test(random);
    const bool is_refused =
        std::ranges::any_of(tests, [&](const Test& other) { return model.correlates(test, other, most); });
    refused = is_refused ? refused + 1 : 0;
    if (!is_refused) tests.push_back(test);
    if (is_refused && refused % kPatience == 0) most += 0.005;
  }
  std::vector<float> pattern(std::size_t{4} * kDescriptorBits);
  for (std::size_t i = 0; i < tests.size(); ++i) {
    const std::array coordinates = {tests[i].first.x, tests[i].first.y, tests[i].second.x, tests[i].second.y};
    for (std::size_t k = 0; k < 4; ++k) pattern[k * kDescriptorBits + i] = static_cast<float>(coordinates[k]);
  }
  return pattern;
}

}  // namespace

const std::vector<float>& descriptor_pattern() {
  static const std::vector<float> pattern = choose_pattern();
  return pattern;
}

}  // namespace vestige::kernels
