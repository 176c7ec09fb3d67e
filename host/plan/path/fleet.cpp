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

/// When a vehicle may be at a position, counted from its start.
struct Passage {
  Vector3 at_m;
  double earliest_s, latest_s;
};

constexpr double kPassageGapM = 0.2;

std::vector<Passage> passages_of(const Route& route, const Drone& drone) {
  constexpr double kSlowest = 1.5;
  constexpr double kStopS = 6;
  constexpr double kLatestStartS = 5;
  std::vector<Passage> passages;
  double flown_m = 0;
  double stopped_s = 0;
  const auto fly = [&](const Path& path_m) {
    stopped_s += kStopS;
    for (const Vector3& at_m : subdivided(path_m, kPassageGapM)) {
      flown_m += passages.empty() ? 0 : (at_m - passages.back().at_m).norm();
      passages.push_back({at_m, (flown_m - 2 * kPassageGapM) / drone.speed_mps,
                          kSlowest * (flown_m + 2 * kPassageGapM) / drone.speed_mps + stopped_s + kLatestStartS});
    }
  };
  if (route.legs.empty()) return passages;
  const Vector3 pad_m(route.start_m().x(), route.start_m().y(), route.ground_m.value_or(route.start_m().z()));
  fly({pad_m, route.start_m()});
  stopped_s = 0;
  for (const Leg& leg : route.legs) fly(leg.path_m);
  fly(route.way_home.path_m);
  stopped_s -= kStopS;
  fly({route.way_home.path_m.back(), pad_m});
  return passages;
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

void set_delays(std::vector<Route>& routes, const Drone& drone) {
  std::vector<Passage> taken;
  for (Route& route : routes) {
    const std::vector<Passage> own = passages_of(route, drone);
    std::vector<std::pair<double, double>> barred_s;
    for (const Passage& here : own) {
      for (const Passage& there : taken) {
        if (separation_m(here.at_m, there.at_m, drone) < drone.planned_separation_m())
          barred_s.emplace_back(there.earliest_s - here.latest_s, there.latest_s - here.earliest_s);
      }
    }
    std::ranges::sort(barred_s);
    route.delay_s = 0;
    for (const auto& [from_s, to_s] : barred_s) {
      if (from_s <= route.delay_s && route.delay_s <= to_s) route.delay_s = std::floor(to_s) + 1;
    }
    for (const Passage& here : own)
      taken.push_back({here.at_m, here.earliest_s + route.delay_s, here.latest_s + route.delay_s});
  }
}

}  // namespace vestige::plan
