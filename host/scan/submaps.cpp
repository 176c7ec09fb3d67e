#include "host/scan/submaps.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

namespace vestige::scan {
namespace {

IcpResult align_submaps(const std::vector<PreparedScan>& scans, const std::vector<CrossPair>& pairs, const Pose& guess,
                        int first_stage) {
  const PreparedScan& nearest = scans[pairs[0].a];
  IcpResult result{guess};
  for (int stage = first_stage; stage <= PreparedScan::kMedium; ++stage) {
    const auto level = static_cast<PreparedScan::Level>(std::max(stage, 0));
    const IcpOptions options = stage < 0 ? nearest.far_icp_options() : nearest.icp_options(level);
    const auto find_all = [&](const Pose& target_from_source) {
      Correspondences sum{.source_points = static_cast<double>(nearest.coarse_points_m.size())};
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
  return result;
}

/// Little may hold a passage lengthwise. That is enough if ICP comes back from either side.
bool is_held(const std::vector<PreparedScan>& scans, const std::vector<CrossPair>& pairs, const IcpResult& result) {
  const Correspondences& system = result.system;
  if (system.weakest_support() >= 0.012 + 0.003 * system.overlap) return true;
  if (system.weakest_support() < 0.002 * system.overlap) return false;  // GICP gives half that to a bare wall.
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(system.hessian.bottomRightCorner<3, 3>());
  const double voxel_m = scans[0].coarse_voxel_m;
  return std::ranges::all_of(std::array{-voxel_m, voxel_m}, [&](double shift_m) {
    const Pose shifted = Eigen::Translation3d(shift_m * solver.eigenvectors().col(0)) * result.target_from_source;
    return geometry::are_alike(align_submaps(scans, pairs, shifted, 0).target_from_source, result.target_from_source,
                               0.1 * voxel_m, radians(0.5));
  });
}

}  // namespace

std::vector<Edge> match_submaps(const ScanGraph& graph, std::size_t source, std::size_t target, const Pose& guess) {
  constexpr std::size_t kMostPairs = 16;
  constexpr double kLeastOverlap = 0.1;
  const std::vector<PreparedScan>& scans = graph.scans();
  const std::vector<CrossPair> pairs = graph.pairs_around({source, target, {guess}}, kMostPairs);
  if (pairs.size() < 2) return {};
  const IcpResult result = align_submaps(scans, pairs, guess, -1);
  Agreement pooled;
  std::vector<Edge> edges;
  for (const CrossPair& pair : pairs) {
    const Pose pose = pair.b_from_a(result.target_from_source);
    const Agreement agreement = evaluate_alignment(scans[pair.a], scans[pair.b], pose);
    pooled += agreement;
    if (agreement.overlap >= kLeastOverlap) edges.push_back({pair.a, pair.b, {pose}});
  }
  if (pooled.overlap < 0.8 || pooled.contradiction() > 0.05 || !is_held(scans, pairs, result)) return {};
  for (auto& [a, b, match] : edges) {
    match = match_at(scans[a], scans[b], match.target_from_source, Start::neighbours);
    match.is_of_submaps = true;
  }
  return edges;
}

}  // namespace vestige::scan
