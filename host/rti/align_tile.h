// One small part of all photos, and the model of it that alignment holds them against.
//
// At each point the photos' detail is a short series in their lights: paint, slope, and a few corrections. Each value
// is weighted by how well the series fits nearby in that photo, so cast shadows and highlights, which do move with
// the light, hardly count.
#pragma once

#include "host/rti/detail_image.h"

namespace vestige::rti {

/// The changes of one homography, about the middle of the frame; and one column of them for each photo.
using Vector8 = Eigen::Vector<float, 8>;
using Steps = Eigen::Matrix<float, 8, Eigen::Dynamic>;

class AlignTile {
 public:
  /// `details` has one entry for each photo, and must outlive this.
  AlignTile(const std::vector<DetailImage>& details, const std::vector<Vector3>& lights, const PointGrid& grid,
            const Homography& unit_from_pixel);

  /// Fits the model to the photos where they now lie. The rest describes that fit.
  void update(const std::vector<Homography>& photo_from_common);

  [[nodiscard]] const Steps& gradient() const { return gradient_; }

  /// The Gauss-Newton Hessian, with the model free to follow, times `steps`.
  [[nodiscard]] Steps curvature_along(const Steps& steps) const;

  /// One photo's block of it, with the model held.
  [[nodiscard]] Eigen::Matrix<float, 8, 8> curvature_of(Eigen::Index photo) const;

  /// For each photo, two sums whose ratio is its correlation with what the other photos predict.
  [[nodiscard]] Eigen::Array2Xf agreement(const std::vector<Homography>& photo_from_common) const;

  /// The point with most to hold on to, and how much that is.
  [[nodiscard]] std::pair<Vector2, float> best_spot() const { return best_spot_; }

 private:
  /// Rows are points, and columns are photos or terms.
  struct Fit {
    Eigen::MatrixXf covariance;  // Of the terms, each point's matrix laid out in one row.
    Eigen::MatrixXf terms;
    Eigen::ArrayXXf predicted, leverage;
  };

  void sample(const std::vector<Homography>& photo_from_common, Eigen::ArrayXXf& seen, Eigen::ArrayXXf& inside) const;
  [[nodiscard]] Fit solve(const Eigen::ArrayXXf& seen, const Eigen::ArrayXXf& weights) const;
  void fit_hyperparameters(const Fit& fit, const Eigen::ArrayXXf& seen, const Eigen::ArrayXXf& weights);
  void weigh_by(Eigen::ArrayXXf squared_error);
  void linearise(const Fit& fit, const Eigen::ArrayXXf& seen, const Eigen::ArrayXXf& weights);
  [[nodiscard]] Eigen::MatrixXf series() const { return gains_.matrix().asDiagonal() * series_; }

  const std::vector<DetailImage>* details_;
  PointGrid grid_;
  Eigen::MatrixXf series_;
  Eigen::ArrayXf gains_;
  Eigen::ArrayXf term_variance_;
  Eigen::ArrayXXf weights_;
  Eigen::MatrixXf flow_x_, flow_y_;  // How far each point moves with each of the eight changes, in grid steps.
  Steps gradient_;
  std::pair<Vector2, float> best_spot_;

  /// The Hessian only shapes the step, so a share of the points is enough for it.
  struct {
    Eigen::MatrixXf flow_x, flow_y, covariance, series;
    Eigen::ArrayXXf weights, slope_x, slope_y;
  } some_;
};

}  // namespace vestige::rti
