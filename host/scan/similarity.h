// Which pairs of scans are worth matching first.
#pragma once

#include "host/scan/prepared_scan.h"

namespace vestige::scan {

struct RankedPair {
  std::size_t source, target;
  std::size_t rank;  ///< One of the two is the other's best partner but this many.
};

/// All pairs with a finite cost, by their rank and then by their cost. Scans are mostly listed in the order that they
/// were taken; where the costs confirm that, neighbours in the list come first.
std::vector<RankedPair> rank_pairs(const Eigen::MatrixXd& cost);

/// From 0 to 1 for each pair: how much the spectra of their wall plans differ, at the turn that suits them best.
Eigen::MatrixXd plan_dissimilarity(const std::vector<PreparedScan>& scans);

/// Takes for each scan the `most` others of least `cost`, and ranks those pairs by how well their wall plans correlate.
/// Of the pairs that hardly do, it keeps only the first `doubtful`.
std::vector<RankedPair> shortlist_pairs(const std::vector<PreparedScan>& scans, const Eigen::MatrixXd& cost,
                                        std::size_t most, std::size_t doubtful);

/// From 0 to 1 for each pair: how much their features differ, as bags of words. It takes microseconds a pair.
Eigen::MatrixXd dissimilarity(const std::vector<PreparedScan>& scans, bool uses_features,
                              const kernels::Backend& backend);

}  // namespace vestige::scan
