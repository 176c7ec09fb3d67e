#include "host/sense/sweeps.h"

#include "host/base/require.h"
#include "host/base/text.h"
#include "host/geometry/lens_model.h"

namespace vestige::sense {

std::vector<float> offsets_of(const std::vector<PointField>& fields, std::optional<double> stamp_s) {
  constexpr double kLongestSweepS = 0.5;
  const auto field = std::ranges::find_if(fields, [](const PointField& one) {
    return is_one_of(lower_case(one.name),
                     "t time times timestamp timestamps time_stamp offset_time time_offset gps_time");
  });
  if (field == fields.end() || field->size() == 0) return {};
  Eigen::ArrayXd times(field->size());
  for (Eigen::Index i = 0; i < times.size(); ++i) times[i] = field->value(i);
  if (!times.allFinite()) return {};
  const double first = times.minCoeff(), span = times.maxCoeff() - first;
  for (const double unit_s : {1.0, 1e-3, 1e-6, 1e-9}) {
    if (span == 0 || span * unit_s > kLongestSweepS) continue;
    const bool is_relative = std::abs(first * unit_s) <= kLongestSweepS;
    const bool is_on_its_clock = stamp_s && std::abs(first * unit_s - *stamp_s) <= kLongestSweepS;
    const Eigen::ArrayXf offsets_s =
        (is_relative ? Eigen::ArrayXd(times * unit_s)
                     : (times - first) * unit_s + (is_on_its_clock ? first * unit_s - *stamp_s : 0))
            .cast<float>();
    return {offsets_s.begin(), offsets_s.end()};
  }
  return {};
}

void check_sweep(const Sweep& sweep) {
  require(std::ranges::all_of(sweep.cloud.points_m, [](const Vector3& point_m) { return point_m.allFinite(); }) &&
              std::ranges::all_of(sweep.offsets_s, [](float offset_s) { return std::isfinite(offset_s); }) &&
              (sweep.offsets_s.empty() || sweep.offsets_s.size() == sweep.cloud.points_m.size()),
          "a sweep must be finite, and have an offset for each point or none");
}

Sweep sweep_of(const RangeScan& scan) {
  Sweep sweep;
  for (std::size_t i = 0; i < scan.ranges_m.size(); ++i) {
    const double range_m = scan.ranges_m[i], angle_rad = scan.first_rad + static_cast<double>(i) * scan.step_rad;
    if (!(range_m > 0 && range_m >= scan.min_range_m && range_m < scan.max_range_m)) continue;
    sweep.cloud.points_m.emplace_back(range_m * std::cos(angle_rad), range_m * std::sin(angle_rad), 0);
    if (scan.step_s != 0) sweep.offsets_s.push_back(static_cast<float>(static_cast<double>(i) * scan.step_s));
  }
  return sweep;
}

Sweep sweep_of(const std::vector<float>& depths_m, const Lens& lens, int step) {
  const double radius = geometry::reach_of(lens).radius;
  Sweep sweep;
  for (int y = step / 2; y < lens.height; y += step) {
    for (int x = step / 2; x < lens.width; x += step) {
      const float depth_m = depths_m[static_cast<std::size_t>(y) * lens.width + x];
      const auto ray =
          depth_m > 0 && std::isfinite(depth_m) ? geometry::ray_of(lens, Vector2(x, y), radius) : std::nullopt;
      if (ray) sweep.cloud.points_m.emplace_back(Vector3(ray->x(), ray->y(), 1) * depth_m);
    }
  }
  return sweep;
}

std::pair<double, double> span_of(const Sweep& sweep) {
  if (sweep.offsets_s.empty()) return {0, 0};
  const auto [first_s, last_s] = std::ranges::minmax(sweep.offsets_s);
  return {first_s, last_s};
}

/// Straight lines between a few poses are good to a millimetre at 50 m, even in a turn of 180 degrees a second.
void deskew(Sweep& sweep, const std::function<Pose(double offset_s)>& now_from_then) {
  constexpr int kPieces = 32;
  const auto [first_s, last_s] = span_of(sweep);
  if (last_s > first_s) {
    std::array<Pose, kPieces + 1> poses;
    for (int i = 0; i <= kPieces; ++i) poses[i] = now_from_then(std::lerp(first_s, last_s, 1.0 * i / kPieces));
    for (std::size_t i = 0; i < sweep.offsets_s.size(); ++i) {
      const double place = (sweep.offsets_s[i] - first_s) / (last_s - first_s) * kPieces;
      const int piece = std::min(static_cast<int>(place), kPieces - 1);
      Vector3& point_m = sweep.cloud.points_m[i];
      point_m = poses[piece] * point_m * (piece + 1 - place) + poses[piece + 1] * point_m * (place - piece);
    }
  }
  sweep.offsets_s.clear();
}

}  // namespace vestige::sense
