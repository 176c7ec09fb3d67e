#include "host/plan/framing.h"

#include <algorithm>
#include <numeric>

namespace vestige::plan {
namespace {

using Eigen::Vector2f;
using Eigen::Vector3f;

bool is_visible(const Glimpse& glimpse) { return glimpse.visible > 0.5f; }

Eigen::Matrix3f camera_from_world_for(const Vector3f& forward) {
  return level_pose(Vector3::Zero(), forward.cast<double>()).linear().transpose().cast<float>();
}

/// Eigen's own product is not inlined, and this runs for every point of every candidate.
Vector3f turned(const Eigen::Matrix3f& rotation, const Vector3f& v) {
  const auto row = [&](int i) { return rotation(i, 0) * v.x() + rotation(i, 1) * v.y() + rotation(i, 2) * v.z(); };
  return {row(0), row(1), row(2)};
}

/// Within 0.005 rad, which is enough to sort points by.
float rough_atan2(float y, float x) {
  constexpr float kQuarterRad = std::numbers::pi_v<float> / 2;
  const float ratio = std::min(std::abs(x), std::abs(y)) / std::max({std::abs(x), std::abs(y), 1e-20f});
  const float octant_rad = ratio / (1 + 0.28f * ratio * ratio);
  const float quadrant_rad = std::abs(y) > std::abs(x) ? kQuarterRad - octant_rad : octant_rad;
  return std::copysign(x < 0 ? 2 * kQuarterRad - quadrant_rad : quadrant_rad, y);
}

struct Bearing {
  Vector2f angles_rad;  ///< To the right, and down.
  float appeal;
  const Glimpse* glimpse;
};

Eigen::AlignedBox2f spread_of(const std::vector<Bearing>& bearings) {
  Eigen::AlignedBox2f extent_rad;
  for (const Bearing& bearing : bearings) extent_rad.extend(bearing.angles_rad);
  return extent_rad;
}

/// Keeps the stretch of `span_rad` along an axis that has the most appeal.
void keep_best_stretch(std::vector<Bearing>& bearings, int axis, float span_rad) {
  constexpr int kBinsInSpan = 32;
  const Eigen::AlignedBox2f extent_rad = spread_of(bearings);
  if (extent_rad.sizes()[axis] <= span_rad) return;
  const auto bin_at = [&](float angle_rad) {
    return static_cast<int>((angle_rad - extent_rad.min()[axis]) * (kBinsInSpan / span_rad));
  };
  std::vector<float> sums(bin_at(extent_rad.max()[axis]) + 2 + 1);
  for (const Bearing& bearing : bearings) sums[bin_at(bearing.angles_rad[axis]) + 1] += bearing.appeal;
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  int first = 0;
  for (int bin = 1; bin + kBinsInSpan < std::ssize(sums); ++bin) {
    if (sums[bin + kBinsInSpan] - sums[bin] > sums[first + kBinsInSpan] - sums[first]) first = bin;
  }
  std::erase_if(bearings, [&](const Bearing& bearing) {
    const int bin = bin_at(bearing.angles_rad[axis]);
    return bin < first || bin >= first + kBinsInSpan;
  });
}

/// Nothing if no point that is wanted is visible.
std::optional<Vector3f> choose_forward(const std::vector<Glimpse>& glimpses, const Vector2f& fov_rad,
                                       bool counts_hidden) {
  thread_local std::vector<Bearing> bearings;
  bearings.clear();
  Vector3f sum = Vector3f::Zero();
  for (const Glimpse& glimpse : glimpses) {
    if (!counts_hidden && !is_visible(glimpse)) continue;
    // By area, the far end of a wall would draw the camera to look along it.
    const float nearness = glimpse.cosine / glimpse.distance_m;
    bearings.push_back({Vector2f::Zero(), glimpse.wanted * nearness * nearness, &glimpse});
    sum += bearings.back().appeal * glimpse.direction;
  }
  if (sum.isZero(0)) return std::nullopt;
  Eigen::Matrix3f camera_from_world = camera_from_world_for(sum.normalized());
  for (Bearing& bearing : bearings) {
    const Vector3f ray = turned(camera_from_world, bearing.glimpse->direction);
    // The sine stands in for the angle where that only sorts the points.
    bearing.angles_rad = {rough_atan2(ray.x(), ray.z()), ray.y()};
  }
  const Vector2f span_rad(fov_rad.x(), 2 * std::sin(fov_rad.y() / 2));
  if ((spread_of(bearings).sizes().array() > span_rad.array()).any()) {
    std::erase_if(bearings, [](const Bearing& bearing) { return bearing.appeal == 0; });
    for (const int axis : {0, 1}) keep_best_stretch(bearings, axis, span_rad[axis]);
  }
  const Vector2f middle = spread_of(bearings).center();
  const float level = std::sqrt(1 - middle.y() * middle.y());
  camera_from_world = camera_from_world_for(
      camera_from_world.transpose() * Vector3f(level * std::sin(middle.x()), middle.y(), level * std::cos(middle.x())));

  // Once more in the picture's own coordinates, which centres them exactly.
  Eigen::AlignedBox2f slopes;
  for (const Bearing& bearing : bearings) {
    const Vector3f ray = turned(camera_from_world, bearing.glimpse->direction);
    slopes.extend(Vector2f(ray.head<2>() / std::max(ray.z(), 0.05f)));
  }
  const auto halfway = [&](int axis) {
    return std::tan((std::atan(slopes.min()[axis]) + std::atan(slopes.max()[axis])) / 2);
  };
  return camera_from_world.transpose() * Vector3f(halfway(0), halfway(1), 1).normalized();
}

Vector3f within_pitch(const Vector3f& forward, const ViewOptions& options) {
  constexpr double kSteepestRad = radians(89.9);  // Straight down, the yaw would be lost.
  const double asked_rad =
      std::clamp<double>(std::atan2(forward.z(), forward.head<2>().norm()), -kSteepestRad, kSteepestRad);
  const double pitch_rad = options.in_2d
                               ? 0
                               : std::clamp(std::clamp(asked_rad, options.min_pitch_rad, options.max_pitch_rad),
                                            -kSteepestRad, kSteepestRad);
  const double yaw_rad = std::atan2(forward.y(), forward.x());
  return Vector3(std::cos(pitch_rad) * std::cos(yaw_rad), std::cos(pitch_rad) * std::sin(yaw_rad), std::sin(pitch_rad))
      .cast<float>();
}

/// The visible target in a picture, in slopes: x / z and y / z.
struct Outline {
  Eigen::AlignedBox2d slopes;
  std::array<Vector3, 2> side_ends_m{};  ///< Its leftmost and rightmost points.
  Eigen::AlignedBox1d depths_m;
  Eigen::Matrix3d normal_matrix = 1e-9 * Eigen::Matrix3d::Identity();
  Vector3 moments = Vector3::Zero();

  void add(const Vector3& slope, double depth_m) {
    if (slope.x() < slopes.min().x()) side_ends_m[0] = slope * depth_m;
    if (slope.x() > slopes.max().x()) side_ends_m[1] = slope * depth_m;
    slopes.extend(Vector2(slope.head<2>()));
    depths_m.extend(Eigen::Matrix<double, 1, 1>(depth_m));
    for (int i = 0; i < 3; ++i) normal_matrix.col(i) += slope * slope[i];
    moments += slope / depth_m;
  }

  /// Where a ray meets the plane that fits best. A plane's inverse depth is linear in the slopes.
  [[nodiscard]] Vector3 on_plane_m(const Vector2& slope) const {
    const double inverse_per_m = (normal_matrix.inverse() * moments).dot(slope.homogeneous());
    return slope.homogeneous() / std::clamp(inverse_per_m, 1 / depths_m.max()[0], 1 / depths_m.min()[0]);
  }

  /// |l2 - l1| / lT of eq. 2.
  [[nodiscard]] double imbalance(int axis, bool in_2d) const {
    std::array<Vector3, 2> ends_m = side_ends_m;
    for (int end = 0; end < 2 && !in_2d; ++end) {
      Vector2 slope = slopes.center();
      slope[axis] = end == 0 ? slopes.min()[axis] : slopes.max()[axis];
      ends_m[end] = on_plane_m(slope);
    }
    return std::abs(ends_m[1].norm() - ends_m[0].norm()) / std::max((ends_m[1] - ends_m[0]).norm(), 1e-9);
  }
};

}  // namespace

View frame_view(const Vector3& position_m, const std::vector<Glimpse>& glimpses, const ViewOptions& options,
                bool for_relighting) {
  const Camera& camera = options.camera;
  const ViewScoreOptions& score = options.score;
  const Vector2 fov_rad(camera.horizontal_fov_rad, camera.vertical_fov_rad());
  const std::optional<Vector3f> wished = choose_forward(glimpses, fov_rad.cast<float>(), for_relighting);
  View view{position_m};
  if (!wished) return view;
  const Vector3f forward = within_pitch(*wished, options);
  const Eigen::Matrix3f camera_from_world = camera_from_world_for(forward);
  const Eigen::Array2d edge = edge_slopes_of(camera);

  Outline outline;
  Eigen::AlignedBox2d filled;
  for (const Glimpse& glimpse : glimpses) {
    const Vector3 ray = turned(camera_from_world, glimpse.direction).cast<double>();
    if (ray.z() <= 0) continue;
    const Vector3 slope = ray / ray.z();
    const auto beyond = (slope.head<2>().array().abs() > edge).count();
    if (beyond == 1 && is_visible(glimpse)) filled.extend(Vector2(slope.head<2>().array().max(-edge).min(edge)));
    if (beyond > 0) continue;
    if (is_visible(glimpse)) outline.add(slope, glimpse.distance_m * ray.z());
    const double gain = glimpse.wanted * glimpse.visible;
    view.gain += gain;
    view.score +=
        gain * (for_relighting ? glimpse.cosine * glimpse.cosine : 1 - score.squareness * (1 - glimpse.cosine));
  }
  if (outline.slopes.isEmpty()) return {position_m};
  filled.extend(outline.slopes);
  const Vector2 fill = (filled.max().array().atan() - filled.min().array().atan()) / fov_rad.array();
  const auto utility = [&](double x) { return x <= score.wanted_fill ? score.too_small(x) : score.too_large(x); };
  view.aim_m = position_m + forward.cast<double>() * outline.on_plane_m(Vector2::Zero()).z();
  view.distortion = score.distortion(outline.imbalance(0, options.in_2d));
  view.scale = utility(for_relighting ? fill.maxCoeff() : fill.x());
  if (options.in_2d) return view;
  view.distortion *= score.distortion(outline.imbalance(1, false));
  view.scale *= for_relighting ? 1 : utility(fill.y());
  return view;
}

}  // namespace vestige::plan
