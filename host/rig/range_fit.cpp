#include "host/rig/range_fit.h"

#include "host/geometry/lens_model.h"
#include "kernels/runtime/median.h"

namespace vestige::rig {
namespace {

using Views = std::vector<std::vector<RangeSample>>;

double error_m(const RangeModel& model, const RangeSample& sample) {
  const double held_m = std::clamp(sample.reading_m, model.nearest_fitted_m, model.farthest_fitted_m);
  const auto& c = model.correction_m;
  return sample.z_m * (model.is_along_ray ? sample.ray_length : 1) - sample.reading_m -
         (c[0] + held_m * (c[1] + held_m * (c[2] + held_m * c[3])));
}

RangeModel polynomial_of(const Views& views, std::size_t left_out, bool is_along_ray, int terms) {
  RangeModel model{.is_along_ray = is_along_ray, .nearest_fitted_m = INFINITY};
  Eigen::Matrix4d normal = Eigen::Matrix4d::Identity() * 1e-12;
  Eigen::Vector4d right = Eigen::Vector4d::Zero();
  for (std::size_t view = 0; view < views.size(); ++view) {
    if (view == left_out) continue;
    for (const RangeSample& sample : views[view]) {
      Eigen::Vector4d powers = Eigen::Vector4d::Zero();
      for (int i = 0; i < terms; ++i) powers[i] = std::pow(sample.reading_m, i);
      normal += powers * powers.transpose();
      right += powers * error_m({is_along_ray}, sample);
      model.nearest_fitted_m = std::min(model.nearest_fitted_m, sample.reading_m);
      model.farthest_fitted_m = std::max(model.farthest_fitted_m, sample.reading_m);
    }
  }
  Eigen::Vector4d::Map(model.correction_m.data()) = normal.ldlt().solve(right);
  return model;
}

template <class ModelOf>
double rms_m(const Views& views, ModelOf model_of) {
  double sum_m2 = 0;
  int count = 0;
  for (std::size_t view = 0; view < views.size(); ++view) {
    const RangeModel model = model_of(view);
    for (const RangeSample& sample : views[view]) sum_m2 += std::pow(error_m(model, sample), 2);
    count += static_cast<int>(views[view].size());
  }
  return std::sqrt(sum_m2 / count);
}

}  // namespace

std::vector<RangeSample> sample_board(const CountImage& depth, double unit_m, const Lens& lens,
                                      const Pose& camera_from_board, const Chessboard& board) {
  constexpr int kSteps = 24;
  const std::vector<float> readings_m = depths_m(depth, unit_m);
  const double radius = geometry::reach_of(lens).radius;
  const Vector3 normal = camera_from_board.linear().col(2);
  const Vector2 half_m = Vector2(board.columns - 1, board.rows - 1) * board.square_m / 2;
  std::vector<RangeSample> samples;
  for (const Vector2& quarter : {Vector2(-1, -1), Vector2(-1, 1), Vector2(1, -1), Vector2(1, 1)}) {
    std::vector<double> excess_m;
    RangeSample mean{};
    for (int i = 0; i < kSteps * kSteps; ++i) {
      const int row = i / kSteps;
      const Vector2 on_board_m = Vector2(i % kSteps, row).cwiseProduct(quarter).cwiseProduct(half_m) / kSteps;
      const Vector2 pixel =
          geometry::pixel_of(lens, camera_from_board * Vector3(on_board_m.x(), on_board_m.y(), 0)).array().round();
      if (!(pixel.minCoeff() >= 0 && pixel.x() < depth.width && pixel.y() < depth.height)) continue;
      const double reading_m = readings_m[static_cast<std::size_t>(pixel.y() * depth.width + pixel.x())];
      const std::optional<Vector2> ray = geometry::ray_of(lens, pixel, radius);
      if (reading_m == 0 || !ray) continue;
      const double z_m = normal.dot(camera_from_board.translation()) / normal.dot(ray->homogeneous());
      excess_m.push_back(reading_m - z_m);
      mean.z_m += z_m;
      mean.ray_length += z_m * ray->homogeneous().norm();
    }
    if (excess_m.size() < kSteps * kSteps / 4) continue;
    const double z_m = mean.z_m / static_cast<double>(excess_m.size());
    samples.push_back({z_m + kernels::median(excess_m), z_m, mean.ray_length / mean.z_m});
  }
  return samples;
}

std::pair<RangeModel, RigCalibration::RangeFit> fit_range(const Views& views, std::optional<bool> is_along_ray) {
  constexpr double kWorthATerm = 0.95;
  RangeModel best;
  RigCalibration::RangeFit fit{views.size(), 0, INFINITY};
  for (int terms = 1; terms <= std::clamp(static_cast<int>(views.size()) / 2, 1, 4); ++terms) {
    const double to_beat_m = kWorthATerm * fit.rms_after_m;
    for (const bool along : {is_along_ray.value_or(false), is_along_ray.value_or(true)}) {
      const double predicted_m = rms_m(
          views, [&](std::size_t view) { return polynomial_of(views, views.size() > 1 ? view : 1, along, terms); });
      if (!(predicted_m < std::min(to_beat_m, fit.rms_after_m))) continue;
      best = polynomial_of(views, views.size(), along, terms);
      fit.rms_after_m = predicted_m;
    }
  }
  fit.rms_before_m = rms_m(views, [&](std::size_t /*view*/) { return RangeModel{best.is_along_ray}; });
  return {best, fit};
}

}  // namespace vestige::rig
