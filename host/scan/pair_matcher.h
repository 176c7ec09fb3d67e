#pragma once

#include "host/scan/pair_match.h"

namespace vestige::scan {

/// Finds poses without a guess. Each function adds distinct, weighed poses to `matches`, plausible or not.
class PairMatcher {
 public:
  PairMatcher(const kernels::Backend& backend, bool uses_features, std::uint64_t seed)
      : matcher_(backend.descriptor_matcher()), uses_features_(uses_features), seed_(seed) {}

  /// By landmarks where they leave no doubt, and otherwise by the wall plans too.
  void match_quickly(const PreparedScan& source, const PreparedScan& target, std::vector<PairMatch>& matches);

  /// By FPFH, which takes several times as long, and finds scans in any orientation.
  void match_by_features(const PreparedScan& source, const PreparedScan& target, std::vector<PairMatch>& matches);

  /// From the user's `guesses`.
  void match_from(const PreparedScan& source, const PreparedScan& target, const std::vector<Pose>& guesses,
                  std::vector<PairMatch>& matches);

 private:
  std::unique_ptr<kernels::DescriptorMatcher> matcher_;
  bool uses_features_;
  std::uint64_t seed_;
};

}  // namespace vestige::scan
