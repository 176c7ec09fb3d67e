#pragma once

#include <functional>

#include "host/scan/pair_search.h"
#include "host/scan/similarity.h"

namespace vestige::scan {

using MatchPair = std::function<std::vector<PairMatch>(std::size_t source, std::size_t target)>;

/// Joins groups by matching `pairs` in turn, without making loops. A pair within one group is passed over, and so is a
/// scan that has failed `most_failures` times: the work goes with the number of scans, not of pairs.
void join_scans(ScanGraph& graph, const std::vector<RankedPair>& pairs, int most_failures, const MatchPair& match_pair,
                PairSearch& search);

/// Geometric verification of an edge, by the scans around its ends.
bool passes_verification(const Agreement& around);

}  // namespace vestige::scan
