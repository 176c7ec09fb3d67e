#include "host/plan/airspace.h"

#include <algorithm>
#include <queue>
#include <unordered_map>

#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::plan {

double length_m(const Path& path) {
  double sum_m = 0;
  for (std::size_t i = 1; i < path.size(); ++i) sum_m += (path[i] - path[i - 1]).norm();
  return sum_m;
}

Airspace::Airspace(kernels::DistanceField field, double clearance_m)
    : field_(std::move(field)),
      packed_(field_),
      clearance_m_(clearance_m),
      // A step is shorter than twice the clearance, so none can cross a wall.
      spacing_m_(std::min(2.0 * field_.spacing_m, clearance_m + field_.spacing_m / 2)),
      first_node_m_(kernels::to_vector(field_.first_node_m)),
      size_(((Eigen::Array3d(field_.size.x, field_.size.y, field_.size.z) - 1) * field_.spacing_m / spacing_m_)
                .cast<int>() +
            2),
      nodes_(size_.prod(), kBlocked) {
  kernels::parallel_each(size_.z() - 2, [&](std::size_t slice) {
    for (int y = 1; y < size_.y() - 1; ++y) {
      for (int x = 1; x < size_.x() - 1; ++x) {
        const int index = index_of({x, y, static_cast<int>(slice) + 1});
        if (is_clear(position_m(index))) nodes_[index] = kClear;
      }
    }
  });
  for (int i = 0; i < 27; ++i) {
    const Eigen::Array3i step(i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1);
    if (i != 13) steps_.emplace_back(index_of(step), step.matrix().cast<double>().norm() * spacing_m_);
  }
}

int Airspace::index_of(const Eigen::Array3i& node) const {
  return (node.z() * size_.y() + node.y()) * size_.x() + node.x();
}

Vector3 Airspace::position_m(int index) const {
  const int row = index / size_.x();
  return first_node_m_ +
         Eigen::Vector3i(index % size_.x(), row % size_.y(), row / size_.y()).cast<double>() * spacing_m_;
}

bool Airspace::is_clear(const Vector3& point_m) const {
  return packed_.distance_m(kernels::to_float3(point_m)) >= clearance_m_;
}

std::vector<int> Airspace::nodes_around(const Vector3& point_m) const {
  const Eigen::Array3d low = ((point_m - first_node_m_) / spacing_m_).array().floor();
  std::vector<int> around;
  if (!(low >= 0).all() || !(low < (size_ - 1).cast<double>()).all()) return around;
  for (int i = 0; i < 8; ++i) {
    const int index = index_of(low.cast<int>() + Eigen::Array3i(i & 1, i >> 1 & 1, i >> 2));
    if (nodes_[index] != kBlocked) around.push_back(index);
  }
  return around;
}

std::optional<Vector3> Airspace::nearest_clear(const Vector3& point_m, double reach_m, const PlaceRule& rule) const {
  std::vector<std::pair<double, int>> near;
  for (int index = 0; index < std::ssize(nodes_); ++index) {
    if (nodes_[index] == kBlocked) continue;
    const double distance_m = (position_m(index) - point_m).norm();
    if (distance_m <= reach_m) near.emplace_back(distance_m, index);
  }
  std::ranges::sort(near);
  for (const auto& [distance_m, index] : near) {
    if (rule(position_m(index))) return position_m(index);
  }
  return std::nullopt;
}

void Airspace::start_from(const Vector3& start_m) {
  std::ranges::replace(nodes_, kReached, kClear);
  std::vector<int> pending = nodes_around(start_m);
  for (const int index : pending) nodes_[index] = kReached;
  while (!pending.empty()) {
    const int index = pending.back();
    pending.pop_back();
    for (const auto& [step, step_m] : steps_) {
      if (nodes_[index + step] != kClear) continue;
      nodes_[index + step] = kReached;
      pending.push_back(index + step);
    }
  }
}

bool Airspace::is_reachable(const Vector3& point_m) const {
  return is_clear(point_m) &&
         std::ranges::any_of(nodes_around(point_m), [&](int index) { return nodes_[index] == kReached; });
}

bool Airspace::is_passable(const Vector3& from_m, const Vector3& to_m, const PlaceRule& rule) const {
  constexpr double kStepM = 0.05;
  const int steps = static_cast<int>((to_m - from_m).norm() / kStepM) + 1;
  for (int step = 1; step < steps; ++step) {
    const Vector3 point_m = from_m + (to_m - from_m) * step / steps;
    if (!is_clear(point_m) || !rule(point_m)) return false;
  }
  return true;
}

/// A* with a slightly inflated estimate: far fewer nodes, and the shortcuts afterwards win the length back.
std::optional<Path> Airspace::search(const Vector3& from_m, const Vector3& to_m, const PlaceRule& rule) const {
  constexpr double kGreed = 1.3;
  struct Visit {
    double cost_m;
    int previous;
  };
  std::unordered_map<int, Visit> visits;
  std::priority_queue<std::pair<double, int>, std::vector<std::pair<double, int>>, std::greater<>> open;
  const auto offer = [&](int index, double cost_m, int previous) {
    if (nodes_[index] == kBlocked || !visits.try_emplace(index, Visit{cost_m, previous}).second) return;
    if (rule(position_m(index))) open.emplace(cost_m + kGreed * (position_m(index) - to_m).norm(), index);
  };
  for (const int index : nodes_around(from_m)) offer(index, (position_m(index) - from_m).norm(), -1);
  const std::vector<int> goals = nodes_around(to_m);
  while (!open.empty()) {
    const int index = open.top().second;
    open.pop();
    if (std::ranges::find(goals, index) != goals.end()) {
      Path path = {to_m};
      for (int node = index; node >= 0; node = visits.at(node).previous) path.push_back(position_m(node));
      path.push_back(from_m);
      std::ranges::reverse(path);
      return path;
    }
    const double cost_m = visits.at(index).cost_m;
    for (const auto& [step, step_m] : steps_) offer(index + step, cost_m + step_m, index);
  }
  return std::nullopt;
}

std::optional<Path> Airspace::find_path(const Vector3& from_m, const Vector3& to_m, const PlaceRule& rule) const {
  if (!is_clear(from_m) || !is_clear(to_m) || !rule(from_m) || !rule(to_m)) return std::nullopt;
  if (is_passable(from_m, to_m, rule)) return Path{from_m, to_m};
  const std::optional<Path> steps = search(from_m, to_m, rule);
  if (!steps) return std::nullopt;
  Path path = {from_m};
  for (std::size_t at = 0; at + 1 < steps->size();) {
    std::size_t next = steps->size() - 1;
    while (next > at + 1 && !is_passable((*steps)[at], (*steps)[next], rule)) --next;
    path.push_back((*steps)[at = next]);
  }
  return path;
}

}  // namespace vestige::plan
