#include "host/rti/align.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "host/rti/detail_image.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::rti {
namespace {

using Vector8 = Eigen::Vector<double, 8>;
using Matrix8 = Eigen::Matrix<double, 8, 8>;

/// One row for each sample point and one column for each photo: the value, and its derivatives by x and y.
using Samples = std::array<Eigen::MatrixXf, 3>;

/// Column i holds the weights of the other photos that predict photo i, by least squares on `terms` of 1, u and v.
Eigen::MatrixXf leave_one_out_weights(const std::vector<Vector3>& lights, int terms) {
  constexpr double kRidge = 0.05;
  const auto photos = std::ssize(lights);
  Eigen::Matrix3Xd design = Eigen::Matrix3Xd::Zero(3, photos);
  for (Eigen::Index i = 0; i < photos; ++i)
    design.col(i).head(terms) = Vector3(1, lights[i].x(), lights[i].y()).head(terms);
  const Eigen::Matrix3d gram =
      design * design.transpose() + Eigen::Matrix3d(Vector3(1e-9, kRidge, kRidge).asDiagonal());
  Eigen::MatrixXf weights(photos, photos);
  for (Eigen::Index i = 0; i < photos; ++i) {
    const Vector3 own = design.col(i);
    weights.col(i) = (design.transpose() * ((gram - own * own.transpose()).inverse() * own)).cast<float>();
    weights(i, i) = 0;
  }
  return weights;
}

/// All photos at one resolution, compared on a grid of points in their common frame.
class Level {
 public:
  Level(const std::vector<const Image*>& photos, int longest_side) : details_(photos.size()) {
    constexpr double kMostPoints = 30000;
    kernels::parallel_each(photos.size(), [&](std::size_t i) { details_[i] = DetailImage(*photos[i], longest_side); });
    const ImageShape shape = photos.front()->shape;
    const int gap = std::max(details_.front().factor(),
                             static_cast<int>(std::sqrt(static_cast<double>(shape.pixels()) / kMostPoints)));
    for (int y = gap / 2; y < shape.height; y += gap) {
      for (int x = gap / 2; x < shape.width; x += gap) points_px_.emplace_back(x, y);
    }
    half_size_px_ = std::max(shape.width, shape.height) / 2.0;
    pixel_from_unit_ =
        Homography{{half_size_px_, 0, shape.width / 2.0}, {0, half_size_px_, shape.height / 2.0}, {0, 0, 1}};
    for (Eigen::MatrixXf& plane : seen_) plane.resize(std::ssize(points_px_), std::ssize(photos));
    inside_.resize(std::ssize(points_px_), std::ssize(photos));
  }

  /// The share of the detail that looks the same under every light: paint and grain, as against shading.
  double texture_share(const Eigen::MatrixXf& mean_weights, const std::vector<Homography>& photo_from_common) {
    const Samples mean = predict(mean_weights, photo_from_common);
    const Eigen::ArrayXf weight = trust_in(mean) * squared_gradient(mean[1], mean[2]);
    return (weight * steadiness(mean)).sum() / (weight.sum() + 1e-20);
  }

  /// One Gauss-Newton step for every photo. Returns the mean step, in this level's pixels.
  double improve(const Eigen::MatrixXf& prediction_weights, bool texture_only,
                 std::vector<Homography>& photo_from_common) {
    const Samples predicted = predict(prediction_weights, photo_from_common);
    Eigen::ArrayXf trust = trust_in(predicted);
    if (texture_only) trust *= steadiness(predicted).square().square();
    Eigen::ArrayXd steps_px(details_.size());
    kernels::parallel_each(details_.size(), [&](std::size_t i) {
      const Vector8 step = solve(static_cast<Eigen::Index>(i), predicted, trust);
      const Homography change{{1 + step[0], step[1], step[2]}, {step[3], 1 + step[4], step[5]}, {step[6], step[7], 1}};
      photo_from_common[i] = photo_from_common[i] * pixel_from_unit_ * change * pixel_from_unit_.inverse();
      steps_px[static_cast<Eigen::Index>(i)] = step.norm() * half_size_px_;
    });
    return steps_px.mean() / details_.front().factor();
  }

 private:
  Samples predict(const Eigen::MatrixXf& weights, const std::vector<Homography>& photo_from_common) {
    kernels::parallel_each(details_.size(),
                           [&](std::size_t i) { sample(static_cast<Eigen::Index>(i), photo_from_common[i]); });
    Samples predicted;
    kernels::parallel_each(predicted.size(), [&](std::size_t k) { predicted[k] = seen_[k] * weights; });
    return predicted;
  }

  /// A point that the prediction misses in many photos lies on a shadow's edge or a highlight.
  [[nodiscard]] Eigen::ArrayXf trust_in(const Samples& predicted) const {
    const Eigen::ArrayXf variance = (seen_[0] - predicted[0]).array().square().rowwise().mean();
    std::vector<float> sorted(variance.begin(), variance.end());
    std::ranges::nth_element(sorted, sorted.begin() + std::ssize(sorted) / 2);
    const float floor = 0.1f * sorted[sorted.size() / 2] + 1e-3f * variance.mean() + 1e-10f;
    return inside_.rowwise().minCoeff().array() / (variance + floor);
  }

  static Eigen::ArrayXf squared_gradient(const Eigen::MatrixXf& by_x, const Eigen::MatrixXf& by_y) {
    return by_x.rowwise().squaredNorm() + by_y.rowwise().squaredNorm();
  }

  /// For each point, the share of its gradients that the prediction explains.
  [[nodiscard]] Eigen::ArrayXf steadiness(const Samples& predicted) const {
    const Eigen::ArrayXf explained = squared_gradient(predicted[1], predicted[2]);
    return explained / (explained + squared_gradient(seen_[1] - predicted[1], seen_[2] - predicted[2]) + 1e-12f);
  }

  void sample(Eigen::Index photo, const Homography& photo_from_common) {
    const Eigen::Matrix3f warp = photo_from_common.cast<float>();
    for (Eigen::Index i = 0; i < inside_.rows(); ++i) {
      Eigen::Vector3f value = Eigen::Vector3f::Zero();
      inside_(i, photo) = details_[photo].sample((warp * points_px_[i].homogeneous()).hnormalized(), value) ? 1 : 0;
      for (int k = 0; k < 3; ++k) seen_[k](i, photo) = value[k];
    }
  }

  [[nodiscard]] Vector8 solve(Eigen::Index photo, const Samples& predicted, const Eigen::ArrayXf& trust) const {
    // How strongly the photo shows the prediction: grazing light deepens all detail, and a misfire has none.
    const Eigen::ArrayXf expected = predicted[0].col(photo);
    const float contrast =
        (trust * expected * seen_[0].col(photo).array()).sum() / ((trust * expected.square()).sum() + 1e-20f);
    if (!(contrast > 0.05f)) return Vector8::Zero();

    Eigen::Matrix<float, 8, 8> hessian = Eigen::Matrix<float, 8, 8>::Zero();
    Eigen::Vector<float, 8> gradient = Eigen::Vector<float, 8>::Zero();
    const Eigen::Vector2f center_px = pixel_from_unit_.col(2).head<2>().cast<float>();
    const auto half_size_px = static_cast<float>(half_size_px_);
    for (Eigen::Index i = 0; i < trust.size(); ++i) {
      const Eigen::Vector2f p = (points_px_[i] - center_px) / half_size_px;
      const Eigen::Vector2f g =
          Eigen::Vector2f(predicted[1](i, photo), predicted[2](i, photo)) * (contrast * half_size_px);
      const Eigen::Vector<float, 8> jacobian(g.x() * p.x(), g.x() * p.y(), g.x(), g.y() * p.x(), g.y() * p.y(), g.y(),
                                             -g.dot(p) * p.x(), -g.dot(p) * p.y());
      const float residual = seen_[0](i, photo) - contrast * expected[i];
      const Eigen::Vector<float, 8> weighted = jacobian * (trust[i] / (1 + residual * residual * trust[i] / 2));
      hessian.noalias() += weighted * jacobian.transpose();
      gradient += weighted * residual;
    }
    const Matrix8 damped = hessian.cast<double>() + Matrix8::Identity() * (1e-4 * hessian.trace() + 1e-12);
    const Vector8 step = damped.llt().solve(-gradient.cast<double>());
    // The linearisation holds for about a pixel.
    const double longest = 1.5 * details_.front().factor() / half_size_px_;
    return step.allFinite() ? Vector8(step * std::min(1.0, longest / step.norm())) : Vector8::Zero();
  }

  std::vector<DetailImage> details_;
  std::vector<Eigen::Vector2f> points_px_;
  double half_size_px_;
  Homography pixel_from_unit_;
  Samples seen_;
  Eigen::MatrixXf inside_;
};

}  // namespace

std::vector<Homography> align(const std::vector<const Image*>& photos, const std::vector<Vector3>& lights,
                              std::vector<Homography> photo_from_first, double guess_error_px) {
  constexpr int kCoarsestSide = 48;
  constexpr double kCatchPx = 2;  // How far off a photo may be at the coarsest level.
  constexpr int kFinestSide = 1600;
  constexpr double kTolerancePx = 0.015;
  if (lights.size() != photos.size() || photo_from_first.size() != photos.size()) {
    throw InputError("each photo needs one light and one guess");
  }
  if (photos.size() < 2) return photo_from_first;
  const int longest_side = std::max(photos.front()->shape.width, photos.front()->shape.height);
  std::vector<int> sides = {std::min(longest_side, kFinestSide)};
  while (sides.front() / 2 >= kCoarsestSide && guess_error_px * sides.front() / longest_side > kCatchPx) {
    sides.insert(sides.begin(), (sides.front() + 1) / 2);
  }

  const Eigen::MatrixXf by_mean = leave_one_out_weights(lights, 1);
  const Eigen::MatrixXf by_light = leave_one_out_weights(lights, photos.size() >= 6 ? 3 : 1);
  for (const int side : sides) {
    Level level(photos, side);
    const auto converge = [&](const Eigen::MatrixXf& weights, bool texture_only, int iterations) {
      for (int i = 0; i < iterations; ++i) {
        if (level.improve(weights, texture_only, photo_from_first) < kTolerancePx) return;
      }
    };
    converge(by_light, false, 10);
    // A prediction that follows the light takes a shift that follows the light for relief, and leaves it in. The mean
    // photo does not, but it misleads where the detail is mostly shading.
    if (side == sides.back() && level.texture_share(by_mean, photo_from_first) > 0.5) {
      converge(by_mean, true, 8);
      converge(by_light, false, 4);
    }
  }
  const Homography common_from_first = photo_from_first.front().inverse();
  for (Homography& homography : photo_from_first) homography = homography * common_from_first;
  return photo_from_first;
}

}  // namespace vestige::rti
