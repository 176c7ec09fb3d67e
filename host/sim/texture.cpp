#include "host/sim/texture.h"

#include "kernels/runtime/random.h"

namespace vestige::sim {
namespace {

/// Flakes of every size that lie over each other, which gives corners at every scale. It wraps round.
std::vector<float> flakes(int side, double largest, kernels::Random& random) {
  constexpr double kSmallest = 2.5;
  std::vector<float> levels(static_cast<std::size_t>(side) * side);
  for (int flake = 0; flake < side * side / 70; ++flake) {
    const double radius = 1 / std::sqrt(random.uniform(1 / (largest * largest), 1 / (kSmallest * kSmallest)));
    const auto center_x = static_cast<int>(side + random.below(side));
    const auto center_y = static_cast<int>(side + random.below(side));
    const Vector2 stretch(1, random.uniform(1, 2.5));
    const Eigen::Matrix2d turn = Eigen::Rotation2Dd(random.uniform(0, 3.2)).matrix();
    const Eigen::Matrix2f axes = (stretch.asDiagonal() * turn).cast<float>();
    const Eigen::Vector2i reach = (turn.transpose().cwiseAbs() * stretch.cwiseInverse() * (radius + 0.5)).cast<int>();
    const auto level = static_cast<float>(random.uniform(-1, 1));
    for (int y = -reach.y(); y <= reach.y(); ++y) {
      for (int x = -reach.x(); x <= reach.x(); ++x) {
        const Eigen::Vector2f within = axes * Eigen::Vector2i(x, y).cast<float>();
        const float cover = std::clamp(
            static_cast<float>(radius) + 0.5f - std::max(std::abs(within.x()), std::abs(within.y())), 0.0f, 1.0f);
        float& texel = levels[((center_y + y) & (side - 1)) * side + ((center_x + x) & (side - 1))];
        texel += 0.8f * cover * (level - texel);
      }
    }
  }
  return levels;
}

}  // namespace

Texture::Texture(SurfacePattern pattern, std::uint64_t seed) : side_bits_(pattern == SurfacePattern::brick ? 8 : 11) {
  const bool is_brick = pattern == SurfacePattern::brick;
  const int side = 1 << side_bits_;
  kernels::Random random(seed, 7);
  const std::vector<float> grain = flakes(side, is_brick ? 12 : 90, random);
  for (int i = 0; i < side * side; ++i) {
    double level = 165 + 55.0 * grain[i];
    if (is_brick) {
      const int course = i / side / 32;
      const int along = (i % side + 64 * (course % 2)) % side;
      const bool is_joint = i / side % 32 < 5 || along % 128 < 5;
      level = is_joint ? 205 + 15.0 * grain[i]
                       : kernels::Random(seed, 100 + 2 * course + along / 128).uniform(95, 160) + 35.0 * grain[i];
    }
    levels_[0].push_back(static_cast<std::uint8_t>(level));
  }
  for (int level = 1; level < kLevels; ++level) {
    const std::size_t half = side >> level;
    for (std::size_t i = 0; i < half * half; ++i) {
      const std::uint8_t* from = &levels_[level - 1][i / half * 4 * half + i % half * 2];
      levels_[level].push_back(
          static_cast<std::uint8_t>((from[0] + from[1] + from[2 * half] + from[2 * half + 1] + 2) / 4));
    }
  }
}

}  // namespace vestige::sim
