#include "host/plan/path/airspace.h"

#include <algorithm>
#include <queue>
#include <unordered_map>

#include "host/geometry/keep_out.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::plan {
namespace {

constexpr double kCheckStepM = 0.05;

using OpenNodes = std::priority_queue<std::pair<double, int>, std::vector<std::pair<double, int>>, std::greater<>>;

}  // namespace

double depth_within_m(const std::vector<Vector2>& outline_m, const Vector2& point_m) {
  double nearest_m2 = INFINITY;
  bool is_inside = false;
  for (std::size_t i = 0, before = outline_m.size() - 1; i < outline_m.size(); before = i++) {
    const Vector2 edge_m = outline_m[i] - outline_m[before];
    const Vector2 offset_m = point_m - outline_m[before];
    const double along = std::clamp(offset_m.dot(edge_m) / std::max(edge_m.squaredNorm(), 1e-30), 0.0, 1.0);
    nearest_m2 = std::min(nearest_m2, (offset_m - along * edge_m).squaredNorm());
    if ((outline_m[i].y() > point_m.y()) != (outline_m[before].y() > point_m.y()) &&
        offset_m.x() < edge_m.x() * offset_m.y() / edge_m.y())
      is_inside = !is_inside;
  }
  return is_inside ? std::sqrt(nearest_m2) : -std::sqrt(nearest_m2);
}

double length_m(const Path& path) {
  double sum_m = 0;
  for (std::size_t i = 1; i < path.size(); ++i) sum_m += (path[i] - path[i - 1]).norm();
  return sum_m;
}

Vector3 point_along(const Path& path_m, double distance_m) {
  for (std::size_t i = 1; i < path_m.size(); ++i) {
    const Vector3 span_m = path_m[i] - path_m[i - 1];
    if (distance_m < span_m.norm()) return path_m[i - 1] + span_m.normalized() * distance_m;
    distance_m -= span_m.norm();
  }
  return path_m.back();
}

Path subdivided(const Path& path_m, double step_m) {
  Path points_m(path_m.begin(), path_m.begin() + (path_m.empty() ? 0 : 1));
  for (std::size_t i = 1; i < path_m.size(); ++i) {
    const Vector3 leg_m = path_m[i] - path_m[i - 1];
    const double steps = std::ceil(leg_m.norm() / step_m);
    for (int left = static_cast<int>(steps) - 1; left >= 0; --left)
      points_m.emplace_back(path_m[i] - leg_m * (left / steps));
  }
  return points_m;
}

Airspace::Airspace(kernels::DistanceField field, double clearance_m, Fence fence)
    : field_(std::move(field)),
      packed_(field_),
      clearance_m_(clearance_m),
      fence_(std::move(fence)),
      spacing_m_(std::clamp<double>(clearance_m + field_.spacing_m / 2, field_.spacing_m, 2 * field_.spacing_m)),
      first_node_m_(kernels::to_vector(field_.first_node_m)),
      size_(((Eigen::Array3d(field_.size.x, field_.size.y, field_.size.z) - 1) * field_.spacing_m / spacing_m_)
                .cast<int>() +
            2) {
  if (fence_.is_level()) {
    size_.z() = 3;
    first_node_m_.z() = fence_.lowest_m - spacing_m_;
  } else if (const double middle_m = (fence_.lowest_m + fence_.highest_m) / 2; std::isfinite(middle_m)) {
    // However close the two heights are, one layer of nodes lies between them.
    first_node_m_.z() += std::remainder(middle_m - first_node_m_.z(), spacing_m_);
  }
  nodes_.resize(size_.prod());
  kernels::parallel_each(size_.y() - 2, [&](std::size_t row) {
    for (int z = 1; z < size_.z() - 1; ++z) {
      for (int x = 1; x < size_.x() - 1; ++x) {
        const Eigen::Array3i node(x, static_cast<int>(row) + 1, z);
        const double free_m = leeway_m(first_node_m_ + node.matrix().cast<double>() * spacing_m_);
        if (free_m >= 0) nodes_[index_of(node)] = free_m >= std::sqrt(3.0) * spacing_m_ ? kClear | kRoomy : kClear;
      }
    }
  });
  for (int i = 0; i < 27; ++i) {
    const Eigen::Array3i step(i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1);
    if (i != 13 && !(fence_.is_level() && step.z() != 0))
      steps_.emplace_back(index_of(step), step.matrix().cast<double>().norm() * spacing_m_);
  }
}

int Airspace::index_of(const Eigen::Array3i& node) const {
  return (node.z() * size_.y() + node.y()) * size_.x() + node.x();
}

Vector3 Airspace::position_m(int index) const {
  const int row = index / size_.x();
  return at_allowed_height(
      first_node_m_ + Eigen::Vector3i(index % size_.x(), row % size_.y(), row / size_.y()).cast<double>() * spacing_m_);
}

Bounds Airspace::bounds_m() const { return {position_m(0), position_m(size_.prod() - 1)}; }

Vector3 Airspace::at_allowed_height(Vector3 point_m) const {
  point_m.z() = std::clamp(point_m.z(), fence_.lowest_m, fence_.highest_m);
  return point_m;
}

bool Airspace::is_within_outline(const Vector3& point_m) const {
  return fence_.outline_m.empty() || depth_within_m(fence_.outline_m, point_m.head<2>()) >= 0;
}

double Airspace::distance_m(const Vector3& point_m) const { return packed_.distance_m(kernels::to_float3(point_m)); }

/// A line between two allowed heights stays between them, so they take nothing from the leeway.
double Airspace::leeway_m(const Vector3& point_m) const {
  constexpr double kRoundingM = 1e-7;
  if (!(point_m.z() >= fence_.lowest_m - kRoundingM && point_m.z() <= fence_.highest_m + kRoundingM)) return -1;
  const double free_m = room_m(point_m);
  if (free_m < 0 || fence_.outline_m.empty()) return free_m;
  return std::min(free_m, depth_within_m(fence_.outline_m, point_m.head<2>()) - kCheckStepM);
}

bool Airspace::is_passable(const Vector3& from_m, const Vector3& to_m, const PositionRule& rule) const {
  const double way_m = (to_m - from_m).norm();
  for (double done_m = 0; done_m < way_m;) {
    const Vector3 point_m = from_m + (to_m - from_m) * (done_m / way_m);
    const double free_m = leeway_m(point_m);
    if (free_m < 0 || (rule && !rule(point_m))) return false;
    done_m += rule ? kCheckStepM : std::max(kCheckStepM, free_m);
  }
  return is_clear(to_m);
}

bool Airspace::can_step(int from, int to) const {
  if (nodes_[to] == 0) return false;
  if (((nodes_[from] | nodes_[to]) & kRoomy) != 0) return true;
  return is_passable(position_m(std::min(from, to)), position_m(std::max(from, to)));
}

std::vector<int> Airspace::nodes_around(const Vector3& point_m) const {
  const Eigen::Array3d low = ((point_m - first_node_m_) / spacing_m_).array().floor();
  std::vector<int> around;
  if (!(low >= 0).all() || !(low < (size_ - 1).cast<double>()).all()) return around;
  for (int i = 0; i < 8; ++i) {
    const int index = index_of(low.cast<int>() + Eigen::Array3i(i & 1, i >> 1 & 1, i >> 2));
    if (nodes_[index] != 0) around.push_back(index);
  }
  return around;
}

std::vector<int> Airspace::nodes_joined_to(const Vector3& point_m) const {
  std::vector<int> around = nodes_around(point_m);
  std::erase_if(around, [&](int index) { return !is_passable(point_m, position_m(index)); });
  return around;
}

std::optional<Vector3> Airspace::nearest_clear(const Vector3& point_m, double reach_m, const PositionRule& rule) const {
  std::vector<std::pair<double, int>> near;
  for (int index = 0; index < std::ssize(nodes_); ++index) {
    if (nodes_[index] == 0) continue;
    const double away_m = (position_m(index) - point_m).norm();
    if (away_m <= reach_m) near.emplace_back(away_m, index);
  }
  std::ranges::sort(near);
  for (const auto& [away_m, index] : near) {
    if (is_clear(position_m(index)) && rule(position_m(index))) return position_m(index);
  }
  return std::nullopt;
}

double Airspace::start_from(const Vector3& start_m, bool adds) {
  std::size_t clear = 0;
  for (std::uint8_t& node : nodes_) {
    if (!adds) node &= ~kReached;
    clear += node & kClear;
  }
  std::vector<int> reached = nodes_joined_to(start_m);
  for (const int index : reached) nodes_[index] |= kReached;
  for (std::size_t next = 0; next < reached.size(); ++next) {
    const int index = reached[next];
    for (const auto& [step, step_m] : steps_) {
      if ((nodes_[index + step] & (kClear | kReached)) != kClear || !can_step(index, index + step)) continue;
      nodes_[index + step] |= kReached;
      reached.push_back(index + step);
    }
  }
  return static_cast<double>(reached.size()) / std::max(1.0, static_cast<double>(clear));
}

bool Airspace::is_reachable(const Vector3& point_m) const {
  return is_clear(point_m) && std::ranges::any_of(nodes_around(point_m), [&](int index) {
           return (nodes_[index] & kReached) != 0 && is_passable(point_m, position_m(index));
         });
}

kernels::OpenSpace Airspace::open_space() const {
  static_assert(kernels::OpenSpace::kFenceGapM > kCheckStepM);
  std::vector<kernels::Float3> outline_m(fence_.outline_m.size());
  std::ranges::transform(fence_.outline_m, outline_m.begin(), [](const Vector2& corner_m) {
    return kernels::to_float3({corner_m.x(), corner_m.y(), 0});
  });
  return {&field_,
          static_cast<float>(clearance_m_),
          static_cast<float>(fence_.lowest_m),
          static_cast<float>(fence_.highest_m),
          std::move(outline_m),
          nodes_.data(),
          kernels::to_float3(first_node_m_),
          static_cast<float>(spacing_m_),
          {size_.x(), size_.y(), size_.z()}};
}

/// A* with a slightly inflated estimate: far fewer nodes, and the shortcuts afterwards win the length back.
std::optional<Path> Airspace::search(const Vector3& from_m, const Vector3& to_m, const PositionRule& rule) const {
  constexpr double kGreed = 1.3;
  struct Visit {
    double cost_m;
    int previous;
  };
  std::unordered_map<int, Visit> visits;
  OpenNodes open;
  const auto offer = [&](int index, double cost_m, int previous) {
    visits.try_emplace(index, Visit{cost_m, previous});
    if (!rule || rule(position_m(index))) open.emplace(cost_m + kGreed * (position_m(index) - to_m).norm(), index);
  };
  for (const int index : nodes_joined_to(from_m)) offer(index, (position_m(index) - from_m).norm(), -1);
  const std::vector<int> goals = nodes_joined_to(to_m);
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
    for (const auto& [step, step_m] : steps_) {
      if (!visits.contains(index + step) && can_step(index, index + step)) offer(index + step, cost_m + step_m, index);
    }
  }
  return std::nullopt;
}

Path Airspace::shortcut(const Path& path_m, const PositionRule& rule) const {
  Path corners_m = {path_m.front()};
  for (std::size_t at = 0; at + 1 < path_m.size();) {
    std::size_t next = path_m.size() - 1;
    while (next > at + 1 && !is_passable(path_m[at], path_m[next], rule)) --next;
    corners_m.push_back(path_m[at = next]);
  }
  return corners_m;
}

std::optional<Path> Airspace::find_path(const Vector3& from_m, const Vector3& to_m, const PositionRule& rule) const {
  if (!is_clear(from_m) || !is_clear(to_m) || (rule && !(rule(from_m) && rule(to_m)))) return std::nullopt;
  if (is_passable(from_m, to_m, rule)) return Path{from_m, to_m};
  const std::optional<Path> steps = search(from_m, to_m, rule);
  return steps ? std::optional(shortcut(*steps, rule)) : std::nullopt;
}

std::function<double(const Vector3&)> Airspace::way_to(const Vector3& goal_m) const {
  std::vector<double> ways_m(nodes_.size(), INFINITY);
  OpenNodes open;
  for (const int index : nodes_joined_to(goal_m))
    open.emplace(ways_m[index] = (position_m(index) - goal_m).norm(), index);
  while (!open.empty()) {
    const auto [way_m, index] = open.top();
    open.pop();
    if (way_m > ways_m[index]) continue;
    for (const auto& [step, step_m] : steps_) {
      if (way_m + step_m < ways_m[index + step] && can_step(index, index + step))
        open.emplace(ways_m[index + step] = way_m + step_m, index + step);
    }
  }
  return [this, ways_m = std::move(ways_m)](const Vector3& point_m) {
    double least_m = INFINITY;
    for (const int index : nodes_around(point_m))
      least_m = std::min(least_m, ways_m[index] + (position_m(index) - point_m).norm());
    return least_m;
  };
}

std::optional<map::Band> band_of(const VehicleOptions& vehicle, double voxel_m) {
  constexpr double kStepUpM = 0.1;
  constexpr double kUnscannedM = 0.2;
  if (!vehicle.fence.is_level()) return std::nullopt;
  const double level_m = vehicle.fence.lowest_m;
  const double reach_m = vehicle.radius_m + vehicle.margin_m;
  if (!vehicle.floor_m) return map::Band{level_m - reach_m, level_m + reach_m};
  return map::Band{*vehicle.floor_m + std::max(kStepUpM, 1.01 * voxel_m), level_m + vehicle.margin_m, kUnscannedM};
}

Airspace airspace_of(const std::vector<kernels::Int3>& solid, double voxel_m, const Bounds& region_m,
                     const VehicleOptions& vehicle, map::FieldOptions options) {
  options.band = band_of(vehicle, voxel_m);
  options.keep_outs = geometry::beyond_margin(vehicle.fence.keep_outs, vehicle.margin_m);
  kernels::DistanceField field = map::make_distance_field(solid, voxel_m, region_m, options);
  // Between its nodes, and between the points at which a line is checked, the field can overstate by this much.
  const double half_cell_m = std::sqrt(3.0) / 2 * field.spacing_m;
  const double error_m = half_cell_m * half_cell_m / (2 * (vehicle.radius_m + half_cell_m)) + kCheckStepM / 2;
  return {std::move(field), vehicle.radius_m + std::max(vehicle.margin_m, error_m), vehicle.fence};
}

}  // namespace vestige::plan
