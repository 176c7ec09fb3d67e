#include "host/rti/align_level.h"

#include <Eigen/Cholesky>
#include <map>
#include <utility>

#include "kernels/runtime/median.h"
namespace vestige::rti {
namespace {

using Matrix8 = Eigen::Matrix<float, 8, 8>;
using Vector8 = Eigen::Vector<float, 8>;

/// Slopes show in proportion to the light's cotangent. Few photos get fewer terms, so that some are left to check them.
std::vector<float> series_of(const std::vector<Vector3>& lights) {
  const std::size_t photos = lights.size();
  const int terms = photos >= 24 ? 8 : (photos >= 16 ? 6 : (photos >= 6 ? 3 : 1));
  std::vector<float> series(photos * kernels::kSeriesTerms);
  for (std::size_t i = 0; i < photos; ++i) {
    const Eigen::Vector3f l = lights[i].cast<float>();
    const float height = std::max(l.z(), 0.0f) + 0.15f;
    const Vector8 all(height, l.x(), l.y(), 2 * l.x() * l.y(), l.x() * l.x() - l.y() * l.y(), 1 - l.z(), l.x() * height,
                      l.y() * height);
    for (int k = 0; k < terms; ++k) series[i * kernels::kSeriesTerms + k] = all[k] / height;
  }
  return series;
}

/// Of `rows` values for each tile and photo.
Eigen::MatrixXf sum_over_tiles(const std::vector<float>& values, Eigen::Index rows, Eigen::Index photos) {
  return Eigen::MatrixXf::Map(values.data(), rows * photos, std::ssize(values) / (rows * photos))
      .rowwise()
      .sum()
      .reshaped(rows, photos);
}

}  // namespace

AlignLevel::AlignLevel(const DetailImages& details, const std::vector<GridInSet>& grids,
                       const std::vector<Vector3>& lights, const PixelBox& frame)
    : details_(details),
      photos_(std::ssize(lights)),
      frame_(frame),
      pixel_from_unit_(scaling(frame.cast<double>().center(), frame.sizes().maxCoeff() / 2.0)) {
  std::vector<kernels::AlignTile> shapes;
  for (const auto& [grid, set] : grids) {
    const Eigen::Index across = kernels::divide_up<Eigen::Index>(grid.columns, kernels::kAlignTileSide);
    const Eigen::Index down = kernels::divide_up<Eigen::Index>(grid.rows, kernels::kAlignTileSide);
    for (Eigen::Index i = 0; i < across * down; ++i) {
      PointGrid tile{.factor = grid.factor, .columns = grid.columns / across, .rows = grid.rows / down};
      tile.first_px = grid.point_px(i / across * tile.rows * grid.columns + i % across * tile.columns);
      tiles_.push_back({tile, set});
      const Eigen::Vector2f first = apply(pixel_from_unit_.inverse(), tile.first_px).cast<float>();
      shapes.push_back({static_cast<int>(tile.columns), static_cast<int>(tile.rows), first.x(), first.y(),
                        static_cast<float>(grid.factor / pixel_from_unit_(0, 0))});
    }
  }
  details_.aligner().set_tiles(shapes, series_of(lights));
}

std::vector<kernels::ImageWarp> AlignLevel::warps_of(const std::vector<Homography>& photo_from_common) const {
  std::vector<kernels::ImageWarp> warps;
  for (const auto& [grid, set] : tiles_) {
    for (std::size_t i = 0; i < photo_from_common.size(); ++i)
      warps.push_back(details_.warp_of(set, i, grid, photo_from_common[i]));
  }
  return warps;
}

Eigen::ArrayXf AlignLevel::agreement(const std::vector<Homography>& photo_from_common) const {
  const Eigen::ArrayXXf sums = sum_over_tiles(details_.aligner().agreement(warps_of(photo_from_common)), 2, photos_);
  return sums.row(0) / (sums.row(1) + 1);
}

Eigen::ArrayXf AlignLevel::probe(const std::vector<Homography>& photo_from_common) {
  details_.aligner().update(warps_of(photo_from_common));
  return agreement(photo_from_common);
}

/// Conjugate gradients, preconditioned by each photo's own block.
AlignLevel::Steps AlignLevel::solve(const std::vector<kernels::AlignSums>& sums) const {
  constexpr float kDamping = 0.01f;
  constexpr int kIterations = 12;
  std::vector<Matrix8> blocks(photos_, Matrix8::Zero());
  Steps left = Steps::Zero(8, photos_);
  for (Eigen::Index i = 0; i < std::ssize(sums); ++i) {
    left.col(i % photos_) -= Vector8::Map(sums[i].gradient);
    for (int k = 0; k < 64; ++k) blocks[i % photos_](k) += sums[i].curvature[kernels::pair_of(k / 8, k % 8)];
  }
  for (Matrix8& block : blocks) block += Matrix8::Identity() * (1e-3f * block.trace() + 1);
  const auto each_photo = [&](Steps steps, auto change) {
    for (Eigen::Index i = 0; i < steps.cols(); ++i) steps.col(i) = change(blocks[i], Vector8(steps.col(i)));
    return steps;
  };
  const auto divide = [](const Matrix8& block, const Vector8& v) -> Vector8 { return block.llt().solve(v); };
  const auto damp = [&](const Matrix8& block, const Vector8& v) -> Vector8 { return kDamping * block * v; };

  Steps steps = Steps::Zero(8, left.cols());
  Steps direction = each_photo(left, divide);
  float size = left.cwiseProduct(direction).sum();
  const float enough = 1e-3f * size;
  for (int i = 0; i < kIterations && size > enough; ++i) {
    const Steps pushed =
        each_photo(direction, damp) +
        sum_over_tiles(details_.aligner().curvature_along({direction.data(), direction.data() + direction.size()}), 8,
                       photos_);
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
  const auto grid_steps_per_unit = static_cast<float>(pixel_from_unit_(0, 0) / tiles_.front().grid.factor);
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    Steps steps = solve(details_.aligner().update(warps_of(photo_from_common)));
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
  constexpr int kSide = kernels::kAlignTileSide;
  const std::vector<float> holds = details_.aligner().holds();
  for (std::size_t i = 0; i < tiles_.size(); ++i) {
    const PointGrid& grid = tiles_[i].grid;
    Eigen::ArrayXXf hold =
        Eigen::ArrayXXf::Map(&holds[i * kSide * kSide], kSide, kSide).topLeftCorner(grid.columns, grid.rows);
    blur(hold, {1, 2, 4});
    Eigen::Index point = 0;
    const float most = hold.reshaped().maxCoeff(&point);
    const std::pair spot(grid.point_px(point), most);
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
