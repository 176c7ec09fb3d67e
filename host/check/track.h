// A plan's routes as the checker walks them.
#pragma once

#include "vestige/plan_check.h"

namespace vestige::check {

constexpr double kStepM = 0.04;

struct Step {
  Vector3 at_m;
  double along_m = 0;
  std::size_t leg = 0;  ///< The way home comes after the last.
};

/// One vehicle's route in one sortie.
struct Track {
  std::string vehicle;
  int sortie = 0;
  bool is_lamp = false;
  std::size_t stops = 0;
  double delay_s = 0;
  bool takes_off = false;
  std::vector<Step> steps;
  std::array<std::optional<double>, 2> grounds_m;  ///< Under the first step and under the last.

  [[nodiscard]] const Vector3& end_m(std::size_t end) const { return (end == 0 ? steps.front() : steps.back()).at_m; }
  [[nodiscard]] std::string part_of(const Step& step) const;
};

/// Of the vehicles that fly at all. Throws InputError for a plan that is not finite, or absurdly large.
std::vector<Track> tracks_of(const FlightPlan& plan);

/// Straight down from `top_m` to `bottom_m`.
std::vector<Vector3> column_under(const Vector3& top_m, double bottom_m);

/// Keeps the worst of each kind on each part of a track.
class Findings {
 public:
  /// Of those with one kind and part, the lowest `badness` loses. `what` follows the place in the message.
  void add(ViolationKind kind, const Track& track, const std::string& part, const Vector3& at_m, double distance_m,
           double badness, std::string_view what);

  [[nodiscard]] std::vector<Violation> violations() && { return std::move(violations_); }

 private:
  std::vector<Violation> violations_;
  std::vector<double> badnesses_;
};

}  // namespace vestige::check
