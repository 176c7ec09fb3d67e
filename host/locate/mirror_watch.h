// A scanner that is upside down gives mirrored scans, and in a nearly symmetric site those fit the mirror position.
#pragma once

#include "host/locate/monte_carlo.h"

namespace vestige::locate {

constexpr const char* kFitsMirrored =
    "its scans fit the site better mirrored, so its pose would be the mirror image of the true one; if the scanner is "
    "upside down, say so with `mounts.body_from_laser`";

/// Localises the mirrored scans too, until they have clearly lost or won.
class MirrorWatch {
 public:
  MirrorWatch(LocatorMap& map, const MonteCarloOptions& options, std::uint64_t seed) : filter_(map, options, seed) {}

  /// `as_given` is what the scan gave as it is.
  void update(LaserScan scan, const LocatedScan& as_given);

  [[nodiscard]] bool fits_better() const { return fits_better_; }

 private:
  MonteCarloLocalizer filter_;
  double lead_ = 0;  // The sum of what it has fitted more.
  int untracked_ = 0, wins_ = 0, losses_ = 0;
  bool is_over_ = false, fits_better_ = false;
};

}  // namespace vestige::locate
