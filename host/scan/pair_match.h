#pragma once

#include <optional>

#include "host/scan/prepared_scan.h"

namespace vestige::scan {

/// How well two scans bear each other out at one pose.
struct Agreement {
  double overlap = 0;        ///< The larger of the two scans' shares that lie on the other.
  double support = 0;        ///< The share that holds the weakest direction; shared ground alone gives none.
  double contradiction = 0;  ///< Points in space that the other scanner saw through, for each overlapping point.

  [[nodiscard]] bool is_plausible() const;
  [[nodiscard]] bool is_convincing() const;
  [[nodiscard]] double merit() const;
};

Agreement judge(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source,
                double coarse_voxel_m);

struct PairMatch {
  Pose target_from_source;
  Agreement agreement;
};

/// The best plausible pose of two scans, found without a guess.
std::optional<PairMatch> match_pair(const PreparedScan& source, const PreparedScan& target, double coarse_voxel_m,
                                    std::uint64_t seed);

}  // namespace vestige::scan
