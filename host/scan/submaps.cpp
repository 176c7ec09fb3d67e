#include "host/scan/submaps.h"

#include <algorithm>

namespace vestige::scan {

std::vector<Edge> match_submaps(const ScanGraph& graph, std::size_t source, std::size_t target, const Pose& guess) {
  constexpr std::size_t kMostPairs = 16;
  constexpr double kLeastOverlap = 0.1;
  const std::vector<PreparedScan>& scans = graph.scans();
  const std::vector<CrossPair> pairs = graph.pairs_around({source, target, {guess}}, kMostPairs);
  if (pairs.size() < 2) return {};
  IcpResult result{guess};
  for (const int stage : {-1, 0, 1}) {
    const auto level = static_cast<PreparedScan::Level>(std::max(stage, 0));
    const IcpOptions options = stage < 0 ? scans[target].far_icp_options() : scans[target].icp_options(level);
    const auto find_all = [&](const Pose& target_from_source) {
      Correspondences sum{.source_points = static_cast<double>(scans[source].coarse_points_m.size())};
      for (const CrossPair& pair : pairs) {
        const Correspondences one =
            find_correspondences(*scans[pair.a].index[PreparedScan::kCoarse], *scans[pair.b].index[level],
                                 pair.b_from_a(target_from_source), options);
        const Matrix6 into_b = geometry::adjoint(pair.b_from_target);
        sum.hessian += into_b.transpose() * one.hessian * into_b;
        sum.gradient += into_b.transpose() * one.gradient;
        sum.overlap += one.weight() / sum.source_points;
      }
      return sum;
    };
    result = align(find_all, result.target_from_source, options);
  }

  Agreement pooled;
  std::vector<Edge> edges;
  for (const CrossPair& pair : pairs) {
    const PairMatch match =
        match_at(scans[pair.a], scans[pair.b], pair.b_from_a(result.target_from_source), Start::neighbours);
    pooled += match.agreement;
    if (match.agreement.overlap >= kLeastOverlap) edges.push_back({pair.a, pair.b, match});
  }
  const bool convinces = pooled.overlap >= 0.8 &&
                         result.system.weakest_support() >= 0.012 + 0.003 * result.system.overlap &&
                         pooled.contradiction() <= 0.05;
  return convinces ? edges : std::vector<Edge>();
}

}  // namespace vestige::scan
