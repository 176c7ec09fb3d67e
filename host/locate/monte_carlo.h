// A particle filter whose estimate is sharpened by ICP (Kratky et al. 2020, III-B).
#pragma once

#include "host/locate/search.h"

namespace vestige::locate {

/// It is lost after three scans in a row with less of them on the surface.
constexpr double kPoorFit = 0.45;

/// How far odometry wanders in a second, at rest. An autopilot that has no position but ours has only its IMU to go on;
/// trusting that like wheels makes the filter lag, lose the walls across the drift, and feed the error back.
constexpr double kUsualDriftM = 0.02;
constexpr double kInertialDriftM = 0.15;

struct MonteCarloOptions {
  std::optional<RoughPose> start;
  double odometry_error = 0.1;
  double largest_deviation_m = 0.5;  ///< Beyond this it is lost, even if the scans fit.
  double drift_m = kUsualDriftM;
};

class MonteCarloLocalizer {
 public:
  /// Keeps a reference to `map`.
  MonteCarloLocalizer(LocatorMap& map, MonteCarloOptions options, std::uint64_t seed);

  /// A search takes far longer than tracking, so a caller with a deadline can forbid it. It then recovers only
  /// where its odometry leads it.
  LocatedScan update(const LaserScan& scan, bool may_search = true);

  void set_drift(double drift_m) { options_.drift_m = drift_m; }

 private:
  /// A cloud of particles about one pose. Each pose has its own, or chance would soon starve all but one.
  struct Mode {
    PoseBelief belief;
    std::vector<LevelPose> particles;
    double fit = 0, mean_fit = 0;
    int scans = 1;
  };

  void predict(const LevelPose& motion, double elapsed_s);
  void correct(const LaserScan& scan);
  void add_hypotheses(const std::vector<ScanFit>& places);
  void prune();
  void decide(const LaserScan& scan, bool may_search);

  LocatorMap& map_;
  MonteCarloOptions options_;
  kernels::Random random_;
  std::vector<Mode> modes_;  // The best first.
  std::optional<LevelPose> last_odometry_;
  double last_time_s_ = 0;
  Fix fix_ = Fix::searching;
  int doubt_ = 0;
};

}  // namespace vestige::locate
