#pragma once

#include "host/scan/prepared_scan.h"

namespace vestige::scan {

/// What geometric verification measures of two scans at one pose. Several add up.
struct Agreement {
  double overlap = 0;               ///< The larger of the two scans' shares that lie on the other.
  double support = 0;               ///< The share that holds the weakest direction; shared ground alone gives none.
  double shared = 0;                ///< Both scans' shares that lie on the other.
  double free_space_violation = 0;  ///< Both scans' shares that lie in space which the other's beams crossed.

  Agreement& operator+=(const Agreement& other);

  [[nodiscard]] double contradiction() const { return free_space_violation / std::max(shared, 1e-9); }
  [[nodiscard]] bool is_clean() const { return overlap >= 0.5 && contradiction() <= 0.015; }
  [[nodiscard]] double merit() const;
};

/// Whether one contradiction is beyond what noise could make of another.
inline bool is_clearly_more(double contradiction, double other) { return contradiction > 1.4 * other + 0.0004; }

Agreement evaluate_alignment(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source);

struct PairMatch {
  Pose target_from_source;
  Start start = Start::features;
  Agreement agreement;
  Degeneracy degeneracy;
  Correspondences correspondences;
  int landmarks = 0;  ///< Pairs of them that agree.

  [[nodiscard]] bool is_plausible() const;
  [[nodiscard]] bool is_convincing() const;
};

/// The best plausible match and all that are as good, which is more than one in a symmetric site.
std::vector<PairMatch> best_matches(std::vector<PairMatch> matches);

/// Without moving.
PairMatch match_at(const PreparedScan& source, const PreparedScan& target, const Pose& pose, Start start);

/// ICP from `guess`. It may be implausible.
PairMatch match_near(const PreparedScan& source, const PreparedScan& target, const Pose& guess, Start start,
                     bool starts_far = false);

/// Finds poses without a guess.
class PairMatcher {
 public:
  PairMatcher(const kernels::Backend& backend, bool uses_features, std::uint64_t seed)
      : matcher_(backend.descriptor_matcher()), uses_features_(uses_features), seed_(seed) {}

  /// Distinct poses, plausible or not. It goes by landmarks where they leave no doubt, and otherwise by geometric
  /// features too.
  std::vector<PairMatch> match(const PreparedScan& source, const PreparedScan& target);

 private:
  std::unique_ptr<kernels::DescriptorMatcher> matcher_;
  bool uses_features_;
  std::uint64_t seed_;
};

}  // namespace vestige::scan
