#include "host/plan/light/sppa.h"

#include <algorithm>
#include <numeric>

#include "vestige/error.h"

namespace vestige::plan {
namespace {

using Row = std::vector<Vector3>;

/// An odd number of rows would end on the far side. So the two neighbouring rows with the fewest lights become one,
/// which is flown in a zigzag.
void merge_shortest_pair(std::vector<Row>& rows, bool starts_left) {
  std::size_t upper = 0;
  for (std::size_t i = 1; i + 1 < rows.size(); ++i) {
    if (rows[i].size() + rows[i + 1].size() < rows[upper].size() + rows[upper + 1].size()) upper = i;
  }
  Row& merged = rows[upper];
  merged.insert(merged.end(), rows[upper + 1].begin(), rows[upper + 1].end());
  std::ranges::stable_sort(
      merged, {}, [&](const Vector3& light) { return std::atan2(starts_left ? light.x() : -light.x(), light.z()); });
  rows.erase(rows.begin() + static_cast<std::ptrdiff_t>(upper) + 1);
}

double row_height_rad(const CapLimits& limits, int row, int rows) {
  return std::lerp(limits.top_rad, limits.bottom_rad, static_cast<double>(row) / (rows - 1));
}

/// Eq. 5 and 6.
std::vector<int> natural_counts(const CapLimits& limits, int rows) {
  const double gap_rad = (limits.top_rad - limits.bottom_rad) / rows;
  std::vector<int> counts(rows);
  for (int row = 0; row < rows; ++row) {
    const double length_rad = std::cos(row_height_rad(limits, row, rows)) * (limits.right_rad - limits.left_rad);
    counts[row] = 1 + static_cast<int>(std::lround(length_rad / gap_rad));
  }
  return counts;
}

/// The rows whose own total is nearest. Each light then goes to the row where the gaps are widest.
std::vector<int> counts_for_total(const CapLimits& limits, int total) {
  const auto miss = [&](int rows) {
    const std::vector<int> counts = natural_counts(limits, rows);
    return std::abs(std::reduce(counts.begin(), counts.end()) - total);
  };
  int rows = 2;
  while (rows < total && miss(rows + 1) < miss(rows)) ++rows;
  std::vector<int> counts(rows, 1);
  const auto gap = [&](int row) { return std::cos(row_height_rad(limits, row, rows)) / (counts[row] - 0.5); };
  for (int placed = rows; placed < total; ++placed) {
    int widest = 0;
    for (int row = 1; row < rows; ++row) widest = gap(row) > gap(widest) + 1e-12 ? row : widest;
    ++counts[widest];
  }
  return counts;
}

}  // namespace

CapLimits limits_of(const LightCap& cap) {
  const CapLimits limits{cap.min_horizontal_rad.value_or(-cap.max_horizontal_rad), cap.max_horizontal_rad,
                         cap.min_vertical_rad.value_or(-cap.max_vertical_rad), cap.max_vertical_rad};
  if (cap.count.value_or(cap.rows) < 2 || !(limits.left_rad < limits.right_rad && limits.bottom_rad < limits.top_rad))
    throw InputError("the lights need at least 2 rows, and angles that span more than 0");
  return limits;
}

/// The paper prints a tangent for the height, which would take the lamp off the sphere.
Vector3 light_at(double horizontal_rad, double vertical_rad) {
  return {std::cos(vertical_rad) * std::sin(horizontal_rad), std::sin(vertical_rad),
          std::cos(vertical_rad) * std::cos(horizontal_rad)};
}

std::vector<Row> sppa_rows(const LightCap& cap) {
  const CapLimits limits = limits_of(cap);
  const std::vector<int> counts = cap.count ? counts_for_total(limits, *cap.count) : natural_counts(limits, cap.rows);
  std::vector<Row> rows(counts.size());
  for (int row = 0; row < std::ssize(rows); ++row) {
    for (int i = 0; i < counts[row]; ++i) {
      const double share = counts[row] == 1 ? 0.5 : static_cast<double>(i) / (counts[row] - 1);
      rows[row].push_back(light_at(std::lerp(limits.left_rad, limits.right_rad, share),
                                   row_height_rad(limits, row, static_cast<int>(rows.size()))));
    }
  }
  return rows;
}

std::vector<Vector3> sppa_order(const std::vector<Row>& rows, const Vector3& home) {
  // Eq. 10: the tour leaves and comes back between the two neighbouring lights of a side that are nearest to home.
  double shortest = INFINITY;
  std::size_t entry_row = 0;
  bool starts_left = true;
  for (std::size_t row = 0; row + 1 < rows.size(); ++row) {
    for (const bool left : {true, false}) {
      const auto to_home = [&](const Row& r) { return ((left ? r.front() : r.back()) - home).norm(); };
      const double length = to_home(rows[row]) + to_home(rows[row + 1]);
      if (length < shortest) std::tie(shortest, entry_row, starts_left) = std::tuple(length, row, left);
    }
  }

  Row side;
  std::vector<Row> sweeps;  // Each from the entry side outwards.
  for (Row row : rows) {
    if (!starts_left) std::ranges::reverse(row);
    side.push_back(row.front());
    sweeps.emplace_back(row.begin() + 1, row.end());
  }
  if (sweeps.size() % 2 == 1) merge_shortest_pair(sweeps, starts_left);

  const auto exit = side.rend() - static_cast<std::ptrdiff_t>(entry_row) - 1;
  Row order(exit, side.rend());
  for (std::size_t i = 0; i < sweeps.size(); ++i) {
    if (i % 2 == 1) std::ranges::reverse(sweeps[i]);
    order.insert(order.end(), sweeps[i].begin(), sweeps[i].end());
  }
  order.insert(order.end(), side.rbegin(), exit);
  return order;
}

}  // namespace vestige::plan
