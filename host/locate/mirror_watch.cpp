#include "host/locate/mirror_watch.h"

namespace vestige::locate {

void MirrorWatch::update(LaserScan scan, const LocatedScan& as_given) {
  constexpr double kTellingShare = 0.015;  // Of one scan's beams.
  constexpr double kClearLead = 0.2;
  constexpr int kFewestWins = 5;
  constexpr int kMostUntracked = 15;
  if (is_over_) return;
  for (Vector3& end_m : scan.ends_m) end_m.y() = -end_m.y();
  const LocatedScan mirrored = filter_.update(scan);
  const double lead = mirrored.fit - as_given.fit;
  const bool is_tracking = mirrored.fix == Fix::tracking;
  if (is_tracking || lead < 0) lead_ += lead;
  untracked_ += is_tracking ? 0 : 1;
  wins_ += is_tracking && lead > kTellingShare ? 1 : 0;
  losses_ += is_tracking && lead < -kTellingShare ? 1 : 0;
  fits_better_ = lead_ > kClearLead && wins_ >= kFewestWins + 4 * losses_;
  is_over_ = fits_better_ || lead_ < -2 * kClearLead || untracked_ > kMostUntracked || mirrored.fix == Fix::lost;
}

}  // namespace vestige::locate
