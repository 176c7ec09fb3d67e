#include "host/plan/light/light_order.h"

#include "host/plan/light/sppa.h"
#include "host/plan/path/tour.h"

namespace vestige::plan {

/// Equal steps in the sine of the height are equal areas; the golden ratio spreads them sideways.
std::vector<Vector3> fibonacci_lights(const LightCap& cap, int count) {
  const auto [left_rad, right_rad, bottom_rad, top_rad] = limits_of(cap);
  std::vector<Vector3> lights(count);
  for (int i = 0; i < count; ++i) {
    const double vertical_rad = std::asin(std::lerp(std::sin(bottom_rad), std::sin(top_rad), (i + 0.5) / count));
    lights[i] = light_at(std::lerp(left_rad, right_rad, std::fmod(0.5 + i * std::numbers::phi, 1.0)), vertical_rad);
  }
  return lights;
}

std::vector<Vector3> toured(const std::vector<Vector3>& places, const Vector3& home, std::uint64_t seed) {
  std::vector<Vector3> all = {home};
  all.insert(all.end(), places.begin(), places.end());
  const std::vector<int> order = solve_tour(all, {}, seed);
  std::vector<Vector3> tour(places.size());
  for (std::size_t i = 0; i < tour.size(); ++i) tour[i] = all[order[i + 1]];
  return tour;
}

std::vector<Vector3> ordered_lights(const LightCap& cap, TourMethod method, const Vector3& home, std::uint64_t seed) {
  std::vector<Vector3> lights = sppa_order(sppa_rows(cap), home);
  if (method == TourMethod::sppa) return lights;
  if (method == TourMethod::fibonacci) lights = fibonacci_lights(cap, static_cast<int>(lights.size()));
  return toured(lights, home, seed);
}

}  // namespace vestige::plan
