// Geometric verification of a pose: what speaks for it, and what against.
#pragma once

#include "host/scan/prepared_scan.h"

namespace vestige::scan {

/// In medium points of both scans. That of several pairs adds up.
struct Evidence {
  double shared = 0;          ///< On the other scan.
  double detail = 0;          ///< Of those, off the large planes.
  double conflicts = 0;       ///< Where the other scanner saw through.
  double excused = 0;         ///< Of those, what may be a person, a door or a window.
  bool is_all_round = false;  ///< Of some pair, both scans swept the whole horizon.

  Evidence& operator+=(const Evidence& other);

  /// How much speaks for the pose.
  [[nodiscard]] double weight() const { return detail + 0.04 * shared; }

  /// Only so much of a scene can have moved.
  [[nodiscard]] double unexcused() const { return conflicts - std::min(excused, 0.03 * shared); }

  /// How much speaks against it, beside another pose.
  [[nodiscard]] double objection() const { return unexcused() + 0.06 * excused; }
};

/// The medium points of `scan` that lie where the beams of `by` passed.
std::vector<std::size_t> conflicting_points(const PreparedScan& scan, const PreparedScan& by, const Pose& by_from_scan);

Evidence weigh_evidence(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source);

}  // namespace vestige::scan
