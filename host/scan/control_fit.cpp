#include "host/scan/control_fit.h"

#include <algorithm>
#include <numeric>

#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

using Indices = std::vector<std::size_t>;

PointPairs chosen(const PointPairs& pairs_m, const Indices& indices) {
  PointPairs some_m;
  for (const std::size_t i : indices) some_m.push_back(pairs_m[i]);
  return some_m;
}

/// Least trimmed squares: the larger half of the points that fits best, which no blunder can be part of.
Indices best_half(const PointPairs& pairs_m, bool is_level) {
  constexpr int kDraws = 300;
  const std::size_t fewest = is_level ? 2 : 3;
  Indices order(pairs_m.size());
  std::iota(order.begin(), order.end(), 0);
  if (pairs_m.size() <= fewest) return order;
  const auto first = [&](std::size_t count) {
    return Indices(order.begin(), order.begin() + static_cast<std::ptrdiff_t>(count));
  };
  const std::size_t half = std::min((pairs_m.size() + fewest + 1) / 2, pairs_m.size() - 1);
  std::pair<double, Indices> best(INFINITY, {});
  kernels::Random random(0);
  for (int draw = 0; draw < kDraws; ++draw) {
    for (std::size_t i = 0; i < fewest; ++i) std::swap(order[i], order[i + random.below(order.size() - i)]);
    Pose pose = fit_pose(chosen(pairs_m, first(fewest)), is_level);
    const auto squared_error_m2 = [&](std::size_t i) {
      return (pose * pairs_m[i].first - pairs_m[i].second).squaredNorm();
    };
    std::ranges::stable_sort(order, {}, squared_error_m2);
    pose = fit_pose(chosen(pairs_m, first(half)), is_level);
    double cost_m2 = 0;
    for (const std::size_t i : first(half)) cost_m2 += squared_error_m2(i);
    if (cost_m2 < best.first) best = {cost_m2, first(half)};
  }
  return best.second;
}

ControlFit adjust_with(Network network, const PointPairs& pairs_m, const Indices& used) {
  const bool is_level = !network.levelled.empty();
  const Pose world_from_network = network.keeps_yaw
                                      ? Pose(Eigen::Translation3d(pairs_m[used[0]].second - pairs_m[used[0]].first))
                                      : fit_pose(chosen(pairs_m, used), is_level);
  for (Pose& pose : network.poses) pose = world_from_network * pose;
  ControlFit fit{.is_blunder = std::vector<bool>(pairs_m.size(), true), .redundancy = is_level ? -4.0 : -6.0};
  const std::vector<NetworkPoint> all = std::exchange(network.points, {});
  for (const std::size_t i : used) {
    network.points.push_back(all[i]);
    fit.is_blunder[i] = false;
    fit.redundancy += 3;
  }
  fit.adjustment = adjust(network);
  if (fit.redundancy <= 0 || fit.adjustment.point_cost <= fit.redundancy) return fit;
  // Points that are worse than was said must neither bend the network nor make it look better than it is.
  fit.variance_factor = fit.adjustment.point_cost / fit.redundancy;
  for (NetworkPoint& point : network.points) {
    point.sigma_m *= std::sqrt(fit.variance_factor);
    for (ControlObservation& seen : point.observations) seen.sigma_m *= std::sqrt(fit.variance_factor);
  }
  fit.adjustment = adjust(network);
  return fit;
}

}  // namespace

Pose fit_pose(const PointPairs& pairs_m, bool is_level) {
  if (!is_level) return geometry::fit_pose(pairs_m);
  Vector3 from_m = Vector3::Zero();
  Vector3 to_m = Vector3::Zero();
  for (const auto& [first_m, second_m] : pairs_m) {
    from_m += first_m / static_cast<double>(pairs_m.size());
    to_m += second_m / static_cast<double>(pairs_m.size());
  }
  Vector2 turn = Vector2::Zero();
  for (const auto& [first_m, second_m] : pairs_m)
    turn += Vector2((first_m - from_m).head<2>().dot((second_m - to_m).head<2>()),
                    (first_m - from_m).cross(second_m - to_m).z());
  return Eigen::Translation3d(to_m) * Eigen::AngleAxisd(std::atan2(turn.y(), turn.x()), Vector3::UnitZ()) *
         Eigen::Translation3d(-from_m);
}

Vector3 position_of(const NetworkPoint& point, const std::vector<Pose>& poses) {
  Vector3 sum_m = Vector3::Zero();
  double weights = 0;
  for (const ControlObservation& seen : point.observations) {
    sum_m += poses[seen.scan] * seen.position_m / (seen.sigma_m * seen.sigma_m);
    weights += 1 / (seen.sigma_m * seen.sigma_m);
  }
  return sum_m / weights;
}

bool ControlFit::agrees_with(const NetworkPoint& point) const {
  constexpr double kChiSquared = 21.1;  // Three degrees of freedom pass it once in 10,000 times.
  // A factor from few points may be far too small.
  const double limit = kChiSquared * (variance_factor > 1 ? 1 + 4 / redundancy : 1);
  return std::ranges::all_of(point.observations, [&](const ControlObservation& seen) {
    const Vector3 residual_m = adjustment.poses[seen.scan] * seen.position_m - point.surveyed_m;
    Eigen::Matrix3d covariance_m2 = adjustment.covariance_at(seen.scan, seen.position_m);
    covariance_m2.diagonal().array() += variance_factor * (point.sigma_m * point.sigma_m + seen.sigma_m * seen.sigma_m);
    return residual_m.dot(covariance_m2.inverse() * residual_m) <= limit;
  });
}

// A forward search: from the best half, take in each point that the others bear out.
ControlFit fit_to_control(const Network& network) {
  PointPairs pairs_m;
  for (const NetworkPoint& point : network.points)
    pairs_m.emplace_back(position_of(point, network.poses), point.surveyed_m);
  Indices used = best_half(pairs_m, !network.levelled.empty());
  while (true) {
    ControlFit fit = adjust_with(network, pairs_m, used);
    const std::size_t before = used.size();
    for (std::size_t i = 0; i < pairs_m.size(); ++i) {
      if (fit.is_blunder[i] && fit.agrees_with(network.points[i])) used.push_back(i);
    }
    if (used.size() == before) return fit;
  }
}

}  // namespace vestige::scan
