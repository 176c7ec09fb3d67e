// Decides between the poses at which two scans fit, and whether the one that is left can be believed.
#pragma once

#include "host/scan/pair_match.h"

namespace vestige::scan {

/// The best plausible match, then all that it does not refute: there are several in a symmetric site. All must have
/// been weighed.
std::vector<PairMatch> best_matches(std::vector<PairMatch> matches);

/// Nothing that stays where it is conflicts.
bool is_spotless(const PairMatch& match);

enum class Doubt {
  none,
  plain,       ///< The scans share only bare planes, which would fit in many places.
  slight,      ///< They share too little of a site that repeats itself.
  conflicting  ///< Something that stays where it is lies in seen-through space.
};

/// Of a match without rivals. The true pose may overlap too little to be found, so being the best is not enough.
Doubt doubt_about(const PairMatch& match);

inline bool is_settled(const std::vector<PairMatch>& best) {
  return best.size() == 1 && doubt_about(best[0]) == Doubt::none;
}

}  // namespace vestige::scan
