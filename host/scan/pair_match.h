#pragma once

#include "host/scan/evidence.h"

namespace vestige::scan {

/// A quick measure of two scans at one pose, from their coarse points. Several add up.
struct Agreement {
  double overlap = 0;               ///< The larger of the two scans' shares that lie on the other.
  double support = 0;               ///< The share that holds the weakest direction; shared ground alone gives none.
  double shared = 0;                ///< Both scans' shares that lie on the other.
  double free_space_violation = 0;  ///< Both scans' shares that lie in space which the other's beams crossed.

  Agreement& operator+=(const Agreement& other);

  [[nodiscard]] double lesser_overlap() const { return shared - overlap; }
  [[nodiscard]] double contradiction() const { return free_space_violation / std::max(shared, 1e-9); }
  [[nodiscard]] bool is_clean() const { return overlap >= 0.5 && contradiction() <= 0.015; }
  [[nodiscard]] double merit() const;
};

/// Whether one contradiction is beyond what noise could make of another.
inline bool is_clearly_more(double contradiction, double other) { return contradiction > 1.4 * other + 0.0004; }

Agreement evaluate_alignment(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source);

constexpr int kManyLandmarks = 12;

struct PairMatch {
  Pose target_from_source;
  Start start = Start::features;
  Agreement agreement;
  Degeneracy degeneracy;
  Correspondences correspondences;
  std::optional<double> brightness_sigma_m;  ///< As in Alignment.
  bool is_of_submaps = false;                ///< Other pairs have fixed its degenerate directions.
  int landmarks = 0;                         ///< Pairs of them that agree.
  Evidence evidence;                         ///< Only of a match that has to compete.
  double texture_correlation = 0;            ///< Likewise.
  bool has_twin = false;   ///< Much of its detail fits at another pose too, so the site repeats itself.
  double twin_weight = 0;  ///< The most evidence that such a pose has, as a multiple of this one's.

  /// The user has said that the pose is about here.
  [[nodiscard]] bool is_vouched_for() const { return start == Start::poses || start == Start::hint; }

  [[nodiscard]] bool is_plausible() const;
  [[nodiscard]] bool is_convincing() const;
};

/// Without moving.
PairMatch match_at(const PreparedScan& source, const PreparedScan& target, const Pose& pose, Start start);

/// ICP from `guess`. It may be implausible.
PairMatch match_near(const PreparedScan& source, const PreparedScan& target, const Pose& guess, Start start,
                     const AlignOptions& options = {});

/// With its evidence.
PairMatch weighed(const PreparedScan& source, const PreparedScan& target, PairMatch match);

}  // namespace vestige::scan
