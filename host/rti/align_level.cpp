#include "host/rti/align_level.h"

#include <Eigen/Cholesky>
#include <map>
#include <utility>

#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/types.h"

namespace vestige::rti {
namespace {

using Matrix8 = Eigen::Matrix<float, 8, 8>;

/// In the tiles' order, whatever the number of threads.
template <class Result, class Part>
Result sum_over(const std::vector<AlignTile>& tiles, Part part) {
  std::vector<Result> parts(tiles.size());
  kernels::parallel_each(tiles.size(), [&](std::size_t i) { parts[i] = part(tiles[i]); });
  for (std::size_t i = 1; i < parts.size(); ++i) parts[0] += parts[i];
  return parts[0];
}

}  // namespace

AlignLevel::AlignLevel(std::vector<Vector3> lights, const PixelBox& frame)
    : lights_(std::move(lights)),
      frame_(frame),
      pixel_from_unit_(scaling(frame.cast<double>().center(), frame.sizes().maxCoeff() / 2.0)) {}

void AlignLevel::add(const std::vector<DetailImage>& details, const PointGrid& grid) {
  constexpr Eigen::Index kTileSide = 64;
  factor_ = grid.factor;
  const Eigen::Index across = kernels::divide_up(grid.columns, kTileSide);
  const Eigen::Index down = kernels::divide_up(grid.rows, kTileSide);
  for (Eigen::Index i = 0; i < across * down; ++i) {
    PointGrid tile{.factor = grid.factor, .columns = grid.columns / across, .rows = grid.rows / down};
    tile.first_px = grid.point_px(i / across * tile.rows * grid.columns + i % across * tile.columns);
    tiles_.emplace_back(details, lights_, tile, pixel_from_unit_.inverse());
  }
}

void AlignLevel::update(const std::vector<Homography>& photo_from_common) {
  kernels::parallel_each(tiles_.size(), [&](std::size_t i) { tiles_[i].update(photo_from_common); });
}

Eigen::ArrayXf AlignLevel::agreement(const std::vector<Homography>& photo_from_common) const {
  const auto sums =
      sum_over<Eigen::Array2Xf>(tiles_, [&](const AlignTile& tile) { return tile.agreement(photo_from_common); });
  return sums.row(0) / (sums.row(1) + 1);
}

Eigen::ArrayXf AlignLevel::probe(const std::vector<Homography>& photo_from_common) {
  update(photo_from_common);
  return agreement(photo_from_common);
}

/// Conjugate gradients, preconditioned by each photo's own block.
Steps AlignLevel::solve() const {
  constexpr float kDamping = 0.01f;
  constexpr int kIterations = 12;
  std::vector<Matrix8> blocks(lights_.size());
  kernels::parallel_each(blocks.size(), [&](std::size_t photo) {
    blocks[photo].setZero();
    for (const AlignTile& tile : tiles_) blocks[photo] += tile.curvature_of(static_cast<Eigen::Index>(photo));
    blocks[photo] += Matrix8::Identity() * (1e-3f * blocks[photo].trace() + 1);
  });
  const auto each_photo = [&](Steps steps, auto change) {
    for (Eigen::Index i = 0; i < steps.cols(); ++i) steps.col(i) = change(blocks[i], Vector8(steps.col(i)));
    return steps;
  };
  const auto divide = [](const Matrix8& block, const Vector8& v) -> Vector8 { return block.llt().solve(v); };
  const auto damp = [&](const Matrix8& block, const Vector8& v) -> Vector8 { return kDamping * block * v; };

  Steps left = -sum_over<Steps>(tiles_, [](const AlignTile& tile) { return tile.gradient(); });
  Steps steps = Steps::Zero(8, left.cols());
  Steps direction = each_photo(left, divide);
  float size = left.cwiseProduct(direction).sum();
  const float enough = 1e-3f * size;
  for (int i = 0; i < kIterations && size > enough; ++i) {
    const Steps pushed = each_photo(direction, damp) + sum_over<Steps>(tiles_, [&](const AlignTile& tile) {
                           return tile.curvature_along(direction);
                         });
    const float curvature = direction.cwiseProduct(pushed).sum();
    if (!(curvature > 0)) break;
    steps += size / curvature * direction;
    left -= size / curvature * pushed;
    const Steps wanted = each_photo(left, divide);
    const float last_size = std::exchange(size, left.cwiseProduct(wanted).sum());
    direction = wanted + size / last_size * direction;
  }
  return steps;
}

Eigen::ArrayXf AlignLevel::refine(std::vector<Homography>& photo_from_common, bool is_last) {
  constexpr int kIterations = 12;
  const float tolerance = is_last ? 0.012f : 0.04f;  // In grid steps, as is the next.
  constexpr float kLongestStep = 1;
  const auto grid_steps_per_unit = static_cast<float>(pixel_from_unit_(0, 0) / factor_);
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    update(photo_from_common);
    Steps steps = solve();
    if (!steps.allFinite()) break;
    // Moving all photos alike changes nothing, and would only take the tiles out of their windows.
    for (auto row : steps.rowwise()) row.array() -= kernels::median(std::vector<float>(row.begin(), row.end()));
    std::vector<float> lengths;
    for (Eigen::Index i = 0; i < steps.cols(); ++i) {
      lengths.push_back(steps.col(i).norm() * grid_steps_per_unit);
      const Eigen::Vector<double, 8> s = steps.col(i).cast<double>() / std::max(1.0f, lengths.back() / kLongestStep);
      const Homography change{{1 + s[0], s[1], s[2]}, {s[3], 1 + s[4], s[5]}, {s[6], s[7], 1}};
      photo_from_common[i] = photo_from_common[i] * pixel_from_unit_ * change * pixel_from_unit_.inverse();
    }
    std::ranges::sort(lengths);
    if (lengths[lengths.size() / 2] < tolerance && lengths[lengths.size() * 19 / 20] < 5 * tolerance) break;
  }
  return agreement(photo_from_common);
}

std::vector<Vector2> AlignLevel::best_spots_px(int cells) const {
  std::map<int, std::pair<Vector2, float>> best;
  for (const AlignTile& tile : tiles_) {
    const std::pair<Vector2, float> spot = tile.best_spot();
    const Eigen::Array2d share =
        (spot.first - frame_.min().cast<double>()).array() / frame_.sizes().cast<double>().array();
    const Eigen::Array2i cell = (share * cells).cast<int>().min(cells - 1);
    const auto [entry, is_new] = best.emplace(cell.y() * cells + cell.x(), spot);
    if (!is_new && spot.second > entry->second.second) entry->second = spot;
  }
  std::vector<Vector2> spots_px;
  spots_px.reserve(best.size());
  for (const auto& [cell, spot] : best) spots_px.push_back(spot.first);
  return spots_px;
}

}  // namespace vestige::rti
