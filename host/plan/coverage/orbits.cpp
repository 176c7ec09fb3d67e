#include "host/plan/coverage/orbits.h"

#include <fmt/core.h>

#include <utility>

namespace vestige::plan {
namespace {

constexpr double kHalfTurnRad = std::numbers::pi;

double middle_of_segment_rad(int segment) { return kHalfTurnRad * (3 - 2 * segment) / 4; }

/// Facing the axis.
ScanPass arc(const ScanSetup& setup, double from_rad, double sweep_rad, double from_z_m, double to_z_m) {
  const int steps = 1 + static_cast<int>(std::abs(sweep_rad) / radians(4));
  ScanPass pass{.speed_mps = setup.speed_mps};
  for (int step = 0; step <= steps; ++step) {
    const double share = static_cast<double>(step) / steps;
    pass.path_m.push_back(setup.on_orbit_m(from_rad + share * sweep_rad, std::lerp(from_z_m, to_z_m, share)));
    pass.yaws_rad.push_back(from_rad + share * sweep_rad + kHalfTurnRad);
  }
  return pass;
}

class Orbits final : public ScanPlanner {
 public:
  Orbits(const ScanSetup& setup, const Airspace& airspace)
      : setup_(setup),
        low_m_(airspace.at_allowed_height({0, 0, setup.low_m}).z()),
        high_m_(airspace.at_allowed_height({0, 0, setup.high_m}).z()),
        z_m_(high_m_) {}

  [[nodiscard]] ScanPass first_pass() const {
    const bool is_helix = setup_.options.method == CoverageMethod::helix;
    return arc(setup_, kHalfTurnRad, 2 * kHalfTurnRad * (is_helix ? setup_.options.turns : 1),
               is_helix ? low_m_ : high_m_, high_m_);
  }

  [[nodiscard]] std::vector<ScanPass> all_ways() const {
    std::vector ways = {first_pass()};
    if (setup_.options.method != CoverageMethod::vertical) return ways;
    ways.push_back(arc(setup_, 0, 2 * kHalfTurnRad, low_m_, low_m_));
    for (int segment = 0; segment < 4; ++segment)
      ways.push_back(arc(setup_, middle_of_segment_rad(segment), 0, low_m_, high_m_));
    return ways;
  }

  std::optional<ScanPass> next(const ScanProgress& progress) override {
    const int step = steps_++;
    if (step == 0) return first_pass();
    const bool climbs = setup_.options.method == CoverageMethod::vertical;
    if (setup_.options.method == CoverageMethod::helix || step > (climbs ? 8 : 4)) return std::nullopt;
    ScanPass pass =
        climbs && step % 2 == 0 ? change_height() : go_to_next_segment(setup_.points_by_segment(progress.model.points));
    pass.segment = segment_;
    return pass;
  }

 private:
  ScanPass change_height() {
    constexpr double kShareOfSpeed = 0.6;  // The paper's 0.3 m/s, beside 0.5 m/s on the circle.
    const double from_m = std::exchange(z_m_, z_m_ == high_m_ ? low_m_ : high_m_);
    ScanPass pass = arc(setup_, angle_rad_, 0, from_m, z_m_);
    pass.speed_mps *= kShareOfSpeed;
    return pass;
  }

  /// The poorest of all, then its poorer neighbour, and then on in that direction.
  ScanPass go_to_next_segment(const std::array<int, 4>& points) {
    if (segment_ < 0) {
      segment_ = static_cast<int>(std::ranges::min_element(points) - points.begin());
    } else {
      if (onwards_ == 0) onwards_ = points[(segment_ + 1) % 4] <= points[(segment_ + 3) % 4] ? 1 : 3;
      segment_ = (segment_ + onwards_) % 4;
    }
    const double from_rad = std::exchange(angle_rad_, middle_of_segment_rad(segment_));
    return arc(setup_, from_rad, std::remainder(angle_rad_ - from_rad, 2 * kHalfTurnRad), z_m_, z_m_);
  }

  const ScanSetup& setup_;
  double low_m_, high_m_, z_m_;
  double angle_rad_ = kHalfTurnRad;
  int steps_ = 0, segment_ = -1, onwards_ = 0;
};

}  // namespace

ScanStart start_orbits(const ScanSetup& setup, const Airspace& airspace) {
  auto orbits = std::make_unique<Orbits>(setup, airspace);
  const ScanPass first = orbits->first_pass();
  bool is_clear = airspace.is_reachable(first.path_m.front());
  for (const ScanPass& way : orbits->all_ways()) {
    for (std::size_t i = 1; i < way.path_m.size(); ++i)
      is_clear = is_clear && airspace.is_passable(way.path_m[i - 1], way.path_m[i]);
  }
  if (!is_clear) {
    return {.refusal = fmt::format("the drone has no room to circle the target at a radius of {:.1f} m; `method` gain "
                                   "needs none",
                                   setup.orbit_radius_m)};
  }
  return {std::move(orbits), first.path_m.front(), first.yaws_rad.front()};
}

}  // namespace vestige::plan
