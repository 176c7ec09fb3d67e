#include "host/rti/align_tile.h"

#include "kernels/runtime/median.h"

namespace vestige::rti {
namespace {

using Eigen::ArrayXXf;
using Eigen::Index;
using Eigen::MatrixXf;

constexpr Index kHessianStride = 7;

/// Terms are held towards 0 by their own spread over the tile. On flat paint that is all that tells a shift which
/// follows the light from a slope.
constexpr float kPriorWeight = 0.4f;

/// Slopes show in proportion to the light's cotangent. Few photos get fewer terms, so that some are left to check them.
MatrixXf series_of(const std::vector<Vector3>& lights) {
  MatrixXf series(lights.size(), 8);
  for (Index i = 0; i < series.rows(); ++i) {
    const Eigen::Vector3f l = lights[i].cast<float>();
    const float height = std::max(l.z(), 0.0f) + 0.15f;
    series.row(i) << height, l.x(), l.y(), 2 * l.x() * l.y(), l.x() * l.x() - l.y() * l.y(), 1 - l.z(), l.x() * height,
        l.y() * height;
    series.row(i) /= height;
  }
  const Index photos = series.rows();
  return series.leftCols(photos >= 24 ? 8 : (photos >= 16 ? 6 : (photos >= 6 ? 3 : 1)));
}

/// Where a symmetric matrix that is laid out in one row has an entry.
Index entry_of(Index i, Index j) { return std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j); }

/// For each row, its outer product with itself. The entries off the diagonal are times `off_diagonal`.
MatrixXf pair_products(const MatrixXf& rows, float off_diagonal) {
  MatrixXf products(rows.rows(), entry_of(rows.cols(), 0));
  for (Index i = 0; i < rows.cols(); ++i) {
    for (Index j = 0; j <= i; ++j)
      products.col(entry_of(i, j)) = rows.col(i).cwiseProduct(rows.col(j)) * (i == j ? 1 : off_diagonal);
  }
  return products;
}

/// The positive definite matrix in each row, by the sweep operator.
void invert_rows(MatrixXf& matrices, Index size) {
  const auto entry = [&](Index i, Index j) { return matrices.col(entry_of(i, j)).array(); };
  for (Index k = 0; k < size; ++k) {
    const Eigen::ArrayXf pivot = entry(k, k).max(1e-12f).inverse();
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j <= i; ++j) {
        if (i != k && j != k) entry(i, j) -= entry(i, k) * entry(j, k) * pivot;
      }
    }
    for (Index i = 0; i < size; ++i) entry(i, k) *= pivot;
    entry(k, k) = -pivot;
  }
  matrices = -matrices;
}

/// Each row's matrix times its vector.
MatrixXf multiply_rows(const MatrixXf& matrices, const MatrixXf& vectors) {
  const Index size = vectors.cols();
  MatrixXf result = MatrixXf::Zero(vectors.rows(), size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) result.col(i) += matrices.col(entry_of(i, j)).cwiseProduct(vectors.col(j));
  }
  return result;
}

template <class Matrix>
Matrix some_rows(const Matrix& all) {
  return all(Eigen::seq(0, Eigen::last, kHessianStride), Eigen::all);
}

Eigen::Map<ArrayXXf> picture_of(ArrayXXf& columns, Index column, const PointGrid& grid) {
  return {&columns(0, column), grid.columns, grid.rows};
}

}  // namespace

AlignTile::AlignTile(const std::vector<DetailImage>& details, const std::vector<Vector3>& lights, const PointGrid& grid,
                     const Homography& unit_from_pixel)
    : details_(&details),
      grid_(grid),
      series_(series_of(lights)),
      gains_(Eigen::ArrayXf::Ones(series_.rows())),
      term_variance_(Eigen::ArrayXf::Constant(series_.cols(), 0.01f)),
      flow_x_(grid.size(), 8),
      flow_y_(grid.size(), 8) {
  const auto steps_per_unit = static_cast<float>(1 / (unit_from_pixel(0, 0) * grid.factor));
  for (Index i = 0; i < grid.size(); ++i) {
    const Eigen::Vector2f p = apply(unit_from_pixel, grid.point_px(i)).cast<float>();
    flow_x_.row(i) = steps_per_unit * Vector8(p.x(), p.y(), 1, 0, 0, 0, -p.x() * p.x(), -p.x() * p.y());
    flow_y_.row(i) = steps_per_unit * Vector8(0, 0, 0, p.x(), p.y(), 1, -p.y() * p.x(), -p.y() * p.y());
  }
  some_.flow_x = some_rows(flow_x_);
  some_.flow_y = some_rows(flow_y_);
}

void AlignTile::sample(const std::vector<Homography>& photo_from_common, ArrayXXf& seen, ArrayXXf& inside) const {
  seen.resize(grid_.size(), series_.rows());
  inside.resize(grid_.size(), series_.rows());
  for (Index i = 0; i < seen.cols(); ++i)
    (*details_)[i].sample(grid_, photo_from_common[i], &seen(0, i), &inside(0, i));
}

void AlignTile::update(const std::vector<Homography>& photo_from_common) {
  ArrayXXf seen;
  ArrayXXf inside;
  sample(photo_from_common, seen, inside);
  const bool is_first = weights_.size() == 0;
  if (is_first) weigh_by(seen.square());
  for (int round = is_first ? 2 : 1; round > 0; --round) {
    const ArrayXXf weights = weights_ * inside;
    const Fit fit = solve(seen, weights);
    if (round == 1) linearise(fit, seen, weights);
    fit_hyperparameters(fit, seen, weights);
  }
}

AlignTile::Fit AlignTile::solve(const ArrayXXf& seen, const ArrayXXf& weights) const {
  const MatrixXf design = series();
  const Index size = design.cols();
  Fit fit{.covariance = weights.matrix() * pair_products(design, 1)};
  for (Index k = 0; k < size; ++k) {
    auto diagonal = fit.covariance.col(entry_of(k, k)).array();
    diagonal = diagonal * 1.0001f + kPriorWeight / term_variance_[k];
  }
  invert_rows(fit.covariance, size);
  fit.terms = multiply_rows(fit.covariance, (weights * seen).matrix() * design);
  fit.predicted = fit.terms * design.transpose();
  fit.leverage = (weights * (fit.covariance * pair_products(design, 2).transpose()).array()).min(0.95f);
  return fit;
}

void AlignTile::fit_hyperparameters(const Fit& fit, const ArrayXXf& seen, const ArrayXXf& weights) {
  const Index size = series_.cols();
  for (Index k = 0; k < size; ++k)
    term_variance_[k] =
        (fit.terms.col(k).array().square() + kPriorWeight * fit.covariance.col(entry_of(k, k)).array()).mean() + 1e-9f;
  const ArrayXXf weighted = weights * fit.predicted;
  const Eigen::ArrayXf wanted =
      ((weighted * seen).colwise().sum() + 1) / ((weighted * fit.predicted).colwise().sum() + 1);
  gains_ = (gains_ * wanted).max(0.05f).min(4.0f);
  gains_ /= gains_.mean();
  weigh_by((seen - fit.predicted).square() / (1 - fit.leverage));
}

void AlignTile::weigh_by(ArrayXXf squared_error) {
  std::vector<float> some;
  for (Index i = 0; i < squared_error.cols(); ++i) {
    blur(picture_of(squared_error, i, grid_), {1, 2});
  }
  for (Index i = 0; i < squared_error.size(); i += 101) some.push_back(squared_error(i));
  weights_ = (squared_error + 0.05f * kernels::median(std::move(some)) + 1e-6f).inverse();
}

void AlignTile::linearise(const Fit& fit, const ArrayXXf& seen, const ArrayXXf& weights) {
  // Central differences understate the slopes of detail this fine.
  constexpr float kSlopePerDifference = 0.65f;
  const Index width = grid_.columns;
  const Index count = grid_.size();
  ArrayXXf slope_x = ArrayXXf::Zero(count, seen.cols());
  ArrayXXf slope_y = slope_x;
  slope_x.middleRows(1, count - 2) =
      kSlopePerDifference * (fit.predicted.bottomRows(count - 2) - fit.predicted.topRows(count - 2));
  for (Index first = 0; first < count; first += width) slope_x.row(first) = slope_x.row(first + width - 1) = 0;
  slope_y.middleRows(width, count - 2 * width) =
      kSlopePerDifference * (fit.predicted.bottomRows(count - 2 * width) - fit.predicted.topRows(count - 2 * width));

  const ArrayXXf pull = weights * (seen - fit.predicted);
  gradient_ = flow_x_.transpose() * (slope_x * pull).matrix() + flow_y_.transpose() * (slope_y * pull).matrix();
  some_.covariance = some_rows(fit.covariance);
  some_.series = series();
  some_.weights = some_rows(weights);
  some_.slope_x = some_rows(slope_x);
  some_.slope_y = some_rows(slope_y);

  ArrayXXf hold = (weights * (slope_x.square() + slope_y.square())).rowwise().sum();
  blur(picture_of(hold, 0, grid_), {1, 2, 4});
  Index best = 0;
  best_spot_.second = hold.col(0).maxCoeff(&best);
  best_spot_.first = grid_.point_px(best);
}

Steps AlignTile::curvature_along(const Steps& steps) const {
  const ArrayXXf change =
      some_.slope_x * (some_.flow_x * steps).array() + some_.slope_y * (some_.flow_y * steps).array();
  const MatrixXf followed = multiply_rows(some_.covariance, (some_.weights * change).matrix() * some_.series);
  const ArrayXXf pull = kHessianStride * some_.weights * (change - (followed * some_.series.transpose()).array());
  return some_.flow_x.transpose() * (some_.slope_x * pull).matrix() +
         some_.flow_y.transpose() * (some_.slope_y * pull).matrix();
}

Eigen::Matrix<float, 8, 8> AlignTile::curvature_of(Index photo) const {
  const Eigen::ArrayXf root = (kHessianStride * some_.weights.col(photo)).sqrt();
  const MatrixXf jacobian = some_.flow_x.array().colwise() * (root * some_.slope_x.col(photo)) +
                            some_.flow_y.array().colwise() * (root * some_.slope_y.col(photo));
  return jacobian.transpose() * jacobian;
}

Eigen::Array2Xf AlignTile::agreement(const std::vector<Homography>& photo_from_common) const {
  ArrayXXf seen;
  ArrayXXf inside;
  sample(photo_from_common, seen, inside);
  const Fit fit = solve(seen, weights_ * inside);
  ArrayXXf by_others = inside * (seen - (seen - fit.predicted) / (1 - fit.leverage));
  Eigen::Array2Xf sums(2, seen.cols());
  for (Index i = 0; i < seen.cols(); ++i) {
    const ArrayXXf own = with_even_contrast(picture_of(seen, i, grid_));
    const ArrayXXf expected = with_even_contrast(picture_of(by_others, i, grid_));
    sums.col(i) << (own * expected).sum(), std::sqrt(own.square().sum() * expected.square().sum());
  }
  return sums;
}

}  // namespace vestige::rti
