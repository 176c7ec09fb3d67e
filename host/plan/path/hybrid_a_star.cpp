#include "host/plan/path/hybrid_a_star.h"

#include <queue>
#include <unordered_set>

#include "host/map/voxel_set.h"

namespace vestige::plan {
namespace {

constexpr double kFullTurnRad = 2 * std::numbers::pi;

struct Arc {
  double curvature_per_m = 0;
  double length_m = 0;  ///< Negative backwards.
};

Waypoint after(const Waypoint& from, const Arc& arc, double share = 1) {
  const double turn_rad = arc.curvature_per_m * arc.length_m * share;
  const double chord_m = turn_rad == 0 ? arc.length_m * share : 2 * std::sin(turn_rad / 2) / arc.curvature_per_m;
  const double chord_rad = from.heading_rad + turn_rad / 2;
  return {from.position_m + chord_m * Vector3(std::cos(chord_rad), std::sin(chord_rad), 0),
          std::remainder(from.heading_rad + turn_rad, kFullTurnRad)};
}

class HybridSearch {
 public:
  HybridSearch(const Airspace& airspace, Vector3 goal_m, double turn_radius_m)
      : airspace_(airspace), goal_m_(std::move(goal_m)), turn_radius_m_(turn_radius_m) {}

  std::optional<std::vector<Waypoint>> run(const Waypoint& from, double cell_m) {
    constexpr std::size_t kMostStates = 400'000;
    constexpr double kGreed = 1.2;
    constexpr int kHeadings = 36;
    states_ = {{from}};
    if (auto path = finish_from(0)) return path;
    if (!way_m_) way_m_ = airspace_.way_to(goal_m_);
    std::priority_queue<std::pair<double, int>, std::vector<std::pair<double, int>>, std::greater<>> open;
    std::unordered_set<VoxelIndex, map::VoxelHash> closed;
    open.emplace(0, 0);
    while (!open.empty() && states_.size() < kMostStates) {
      const int index = open.top().second;
      open.pop();
      const State state = states_[index];
      VoxelIndex key = map::voxel_at(state.at.position_m, cell_m);
      key[2] = static_cast<int>(std::floor(state.at.heading_rad / kFullTurnRad * kHeadings));
      if (!closed.insert(key).second) continue;
      if (auto path = finish_from(index)) return path;
      for (const Arc& arc : moves(1.5 * cell_m)) {
        const Waypoint next = after(state.at, arc);
        const double left_m = way_m_(next.position_m);
        if (std::isinf(left_m) || !fits(state.at, arc)) continue;
        const double cost_m = state.cost_m + cost_of(arc, state.arc);
        open.emplace(cost_m + kGreed * left_m, states_.size());
        states_.push_back({next, arc, index, cost_m});
      }
    }
    return std::nullopt;
  }

 private:
  struct State {
    Waypoint at;
    Arc arc;
    int previous = -1;
    double cost_m = 0;
  };

  [[nodiscard]] std::array<Arc, 6> moves(double step_m) const {
    const double bend = 1 / turn_radius_m_;
    const double arc_m = std::min(step_m, radians(30) * turn_radius_m_);
    return {{{0, step_m}, {bend, arc_m}, {-bend, arc_m}, {0, -step_m}, {bend, -arc_m}, {-bend, -arc_m}}};
  }

  /// Backing, changing gear and steering to and fro all cost more than their length.
  [[nodiscard]] double cost_of(const Arc& arc, const Arc& before) const {
    const double rate = (arc.length_m < 0 ? 2.5 : 1) * (arc.curvature_per_m == 0 ? 1 : 1.05);
    return rate * std::abs(arc.length_m) + (arc.length_m * before.length_m < 0 ? turn_radius_m_ : 0) +
           0.4 * std::abs(arc.curvature_per_m - before.curvature_per_m) * turn_radius_m_ * turn_radius_m_;
  }

  /// Without its first point.
  [[nodiscard]] std::vector<Waypoint> points_of(const Waypoint& from, const Arc& arc) const {
    const double step_m = arc.curvature_per_m == 0 ? 0.1 : std::min(0.1, turn_radius_m_ / 5);
    std::vector<Waypoint> points(static_cast<std::size_t>(std::ceil(std::abs(arc.length_m) / step_m)));
    for (std::size_t i = 0; i < points.size(); ++i)
      points[i] = after(from, arc, static_cast<double>(i + 1) / static_cast<double>(points.size()));
    return points;
  }

  [[nodiscard]] bool fits(const Waypoint& from, const Arc& arc) const {
    if (arc.curvature_per_m == 0) return airspace_.is_passable(from.position_m, after(from, arc).position_m);
    return std::ranges::all_of(points_of(from, arc),
                               [&](const Waypoint& at) { return airspace_.is_clear(at.position_m); });
  }

  /// A turn and then a straight line, which end exactly at the goal. Nothing if it lies inside that circle.
  [[nodiscard]] std::optional<std::array<Arc, 2>> turn_and_run(const Waypoint& from, double side, double gear) const {
    Vector2 goal_m = Eigen::Rotation2Dd(-from.heading_rad) * (goal_m_ - from.position_m).head<2>();
    goal_m = {gear * goal_m.x(), side * goal_m.y() - turn_radius_m_};
    const double run_m2 = goal_m.squaredNorm() - turn_radius_m_ * turn_radius_m_;
    if (run_m2 < 0) return std::nullopt;
    const double turn_rad = std::atan2(goal_m.y(), goal_m.x()) + std::atan2(turn_radius_m_, std::sqrt(run_m2));
    const double forward_rad = turn_rad < -1e-9 ? turn_rad + kFullTurnRad : std::max(turn_rad, 0.0);
    return std::array{Arc{side / turn_radius_m_, gear * forward_rad * turn_radius_m_},
                      Arc{0, gear * std::sqrt(run_m2)}};
  }

  [[nodiscard]] std::optional<std::vector<Waypoint>> finish_from(int index) const {
    const State& state = states_[index];
    std::optional<std::array<Arc, 2>> best;
    double least_m = INFINITY;
    for (const double gear : {1, -1}) {
      for (const double side : {1, -1}) {
        const auto arcs = turn_and_run(state.at, side, gear);
        if (!arcs) continue;
        const auto& [turn, line] = *arcs;
        const double cost_m = cost_of(turn, state.arc) + cost_of(line, turn);
        // A long way backwards is left to the search, which would rather turn round first.
        if (cost_m >= least_m || turn.length_m + line.length_m < -3 * turn_radius_m_) continue;
        if (!fits(after(state.at, turn), line) || !fits(state.at, turn)) continue;
        least_m = cost_m;
        best = arcs;
      }
    }
    if (!best) return std::nullopt;
    std::vector<Arc> arcs = {(*best)[1], (*best)[0]};
    for (int i = index; i > 0; i = states_[i].previous) arcs.push_back(states_[i].arc);
    std::vector<Waypoint> path = {states_[0].at};
    for (auto arc = arcs.rbegin(); arc != arcs.rend(); ++arc)
      std::ranges::copy(points_of(path.back(), *arc), std::back_inserter(path));
    path.back().position_m = goal_m_;
    return path;
  }

  const Airspace& airspace_;
  Vector3 goal_m_;
  double turn_radius_m_;
  std::function<double(const Vector3&)> way_m_;
  std::vector<State> states_;
};

}  // namespace

std::optional<std::vector<Waypoint>> hybrid_a_star_path(const Airspace& airspace, const Waypoint& from,
                                                        const Vector3& to_m, double turn_radius_m) {
  if (from.position_m == to_m) return std::vector{from};
  if (!airspace.is_clear(from.position_m) || !airspace.is_clear(to_m)) return std::nullopt;
  HybridSearch search(airspace, to_m, turn_radius_m);
  auto path = search.run(from, airspace.spacing_m());
  // Shunting out of a corner takes shorter moves.
  return path ? path : search.run(from, airspace.spacing_m() / 4);
}

}  // namespace vestige::plan
