#include "host/plan/sppa.h"

#include <algorithm>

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

}  // namespace

std::vector<Row> sppa_rows(const LightCap& cap) {
  if (cap.rows < 2 || !(cap.max_vertical_rad > 0 && cap.max_horizontal_rad > 0)) {
    throw InputError("the lights need at least 2 rows, and angles above 0");
  }
  const double gap_rad = 2 * cap.max_vertical_rad / cap.rows;
  std::vector<Row> rows(cap.rows);
  for (int row = 0; row < cap.rows; ++row) {
    const double vertical_rad = cap.max_vertical_rad * (1 - 2.0 * row / (cap.rows - 1));
    const int count = 1 + static_cast<int>(std::lround(std::cos(vertical_rad) * 2 * cap.max_horizontal_rad / gap_rad));
    for (int i = 0; i < count; ++i) {
      const double horizontal_rad = count == 1 ? 0 : cap.max_horizontal_rad * (2.0 * i / (count - 1) - 1);
      // The paper prints a tangent for the height, which would take the lamp off the sphere.
      rows[row].emplace_back(std::cos(vertical_rad) * std::sin(horizontal_rad), std::sin(vertical_rad),
                             std::cos(vertical_rad) * std::cos(horizontal_rad));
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
