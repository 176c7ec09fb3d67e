#include "host/plan/path/fleet.h"

#include <algorithm>
#include <numeric>

#include "kernels/runtime/random.h"

namespace vestige::plan {
namespace {

/// All trips as one list of positions. The starts come first among the positions, and each begins its vehicle's trip.
using Trips = std::vector<int>;

double cost_of_trips(const Trips& trips, const Eigen::MatrixXd& legs_m, int vehicles) {
  constexpr double kSumWeight = 0.01;
  double longest_m = 0;
  double sum_m = 0;
  for (std::size_t i = 0; i < trips.size();) {
    const int start = trips[i];
    double trip_m = 0;
    for (++i; i < trips.size() && trips[i] >= vehicles; ++i) trip_m += legs_m(trips[i - 1], trips[i]);
    trip_m += legs_m(trips[i - 1], start);
    longest_m = std::max(longest_m, trip_m);
    sum_m += trip_m;
  }
  return longest_m + kSumWeight * sum_m;
}

/// Simulated annealing over reversals, moves and swaps.
Trips annealed(Trips trips, const Eigen::MatrixXd& legs_m, int vehicles, kernels::Random& random) {
  constexpr double kCooling = 1e-3;
  const std::size_t movable = trips.size() - 1;
  const std::size_t steps = std::min<std::size_t>(150 * movable * movable, 150'000);
  Trips best = trips;
  Trips changed;
  double cost_m = cost_of_trips(trips, legs_m, vehicles);
  double least_m = cost_m;
  const double first_temperature_m = cost_m / static_cast<double>(movable);
  for (std::size_t step = 0; step < steps; ++step) {
    changed = trips;
    const auto one = changed.begin() + 1 + static_cast<int>(random.below(movable));
    const auto other = changed.begin() + 1 + static_cast<int>(random.below(movable));
    const auto first = std::min(one, other);
    const auto end = std::max(one, other) + 1;
    if (step % 3 == 0) std::reverse(first, end);
    if (step % 3 == 1) std::rotate(first, first + static_cast<int>(random.below(end - first)), end);
    if (step % 3 == 2) std::iter_swap(one, other);
    const double changed_m = cost_of_trips(changed, legs_m, vehicles);
    const double temperature_m =
        first_temperature_m * std::pow(kCooling, static_cast<double>(step) / static_cast<double>(steps));
    if (changed_m > cost_m - temperature_m * std::log(1 - random.uniform())) continue;
    trips.swap(changed);
    cost_m = changed_m;
    if (cost_m < least_m - 1e-9) best = trips;
    least_m = std::min(least_m, cost_m);
  }
  return best;
}

/// Where the vehicle is after each `step_m` of its way.
Path at_even_steps(const Path& path_m, double step_m) {
  Path points_m;
  double ahead_m = 0;
  for (std::size_t i = 1; i < path_m.size(); ++i) {
    const Vector3 leg_m = path_m[i] - path_m[i - 1];
    for (; ahead_m < leg_m.norm(); ahead_m += step_m)
      points_m.emplace_back(path_m[i - 1] + leg_m.normalized() * ahead_m);
    ahead_m -= leg_m.norm();
  }
  return points_m;
}

}  // namespace

std::vector<std::vector<int>> share_stops(const std::vector<Vector3>& starts_m, const std::vector<Vector3>& stops_m,
                                          const std::function<double(const Vector3&, const Vector3&)>& way_m,
                                          std::uint64_t seed) {
  const auto vehicles = static_cast<int>(starts_m.size());
  std::vector<Vector3> positions_m = starts_m;
  positions_m.insert(positions_m.end(), stops_m.begin(), stops_m.end());
  const auto count = static_cast<int>(positions_m.size());
  Eigen::MatrixXd legs_m(count, count);
  std::vector<bool> is_true(positions_m.size() * positions_m.size());
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < count; ++j) legs_m(i, j) = (positions_m[i] - positions_m[j]).norm();
  }
  Trips trips(count);
  std::iota(trips.begin(), trips.end(), 0);
  kernels::Random random(seed);
  // A straight line is never too long, so an order that is best with true lengths for its own legs is the best.
  for (bool has_grown = !stops_m.empty(); has_grown;) {
    trips = annealed(trips, legs_m, vehicles, random);
    has_grown = false;
    for (int i = 0, start = 0; i < count; ++i) {
      const int from = trips[i];
      if (from < vehicles) start = from;
      const int to = i + 1 < count && trips[i + 1] >= vehicles ? trips[i + 1] : start;
      if (from == to || is_true[from * count + to]) continue;
      is_true[from * count + to] = is_true[to * count + from] = true;
      const double true_m = way_m(positions_m[from], positions_m[to]);
      has_grown = has_grown || true_m > 1.001 * legs_m(from, to);
      legs_m(from, to) = legs_m(to, from) = true_m;
    }
  }
  std::vector<std::vector<int>> stops(vehicles);
  for (int i = 0, vehicle = 0; i < count; ++i) {
    if (trips[i] < vehicles) vehicle = trips[i];
    if (trips[i] >= vehicles) stops[vehicle].push_back(trips[i] - vehicles);
  }
  return stops;
}

std::vector<double> start_delays_s(const std::vector<Path>& paths_m, double speed_mps, double separation_m) {
  const double step_m = separation_m / 8;
  std::vector<Path> trajectories_m;
  std::vector<std::ptrdiff_t> first_steps;
  std::vector<double> delays_s;
  for (const Path& path_m : paths_m) {
    const Path trajectory_m = at_even_steps(path_m, step_m);
    const auto meets_another = [&](std::ptrdiff_t first) {
      for (std::size_t other = 0; other < trajectories_m.size(); ++other) {
        for (std::ptrdiff_t i = 0; i < std::ssize(trajectory_m); ++i) {
          const std::ptrdiff_t j = first + i - first_steps[other];
          if (j >= 0 && j < std::ssize(trajectories_m[other]) &&
              (trajectory_m[i] - trajectories_m[other][j]).norm() < separation_m + 2 * step_m)
            return true;
        }
      }
      return false;
    };
    std::ptrdiff_t first = 0;
    while (meets_another(first)) ++first;
    // One step more, since the other lands up to a step after its last point.
    if (first > 0 && !meets_another(first + 1)) ++first;
    trajectories_m.push_back(trajectory_m);
    first_steps.push_back(first);
    delays_s.push_back(static_cast<double>(first) * step_m / speed_mps);
  }
  return delays_s;
}

}  // namespace vestige::plan
