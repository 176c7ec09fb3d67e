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

/// From 0 to 1 for each pair: how much their features differ, as bags of words. It takes microseconds a pair.
Eigen::MatrixXd dissimilarity(const std::vector<PreparedScan>& scans, bool uses_features,
                              const kernels::Backend& backend);

}  // namespace vestige::scan
