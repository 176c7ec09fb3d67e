// From a tree of matches to a graph with loops.
#pragma once

#include "host/scan/pair_search.h"
#include "host/scan/similarity.h"

namespace vestige::scan {

/// Pairs in one group that contradict each other, or that look alike and were not put together, matched by themselves.
std::vector<Edge> loop_closure_candidates(const ScanGraph& tree, const std::vector<RankedPair>& similar,
                                          PairSearch& search);

/// Adds the candidates whose loops close. A loop that does not has a false match, and loses the one without which the
/// other matches and the free space agree best.
void verify_loop_closures(ScanGraph& tree, std::vector<Edge> candidates, PairSearch& search);

/// Links each scan to its best few neighbours.
void link_neighbours(ScanGraph& graph);

/// Where a link of little overlap, or one that closed a loop, is all that joins two parts, adds links between the scans
/// around its ends.
void reinforce_weak_links(ScanGraph& graph);

/// Matches scans that stand close together but are many links apart, and spreads the drift round each loop found.
void close_long_loops(ScanGraph& graph, PairSearch& search);

}  // namespace vestige::scan
