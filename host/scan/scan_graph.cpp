#include "host/scan/scan_graph.h"

#include <algorithm>
#include <numeric>

namespace vestige::scan {

ScanGraph::ScanGraph(const std::vector<PreparedScan>& scans)
    : scans_(&scans), edges_at_(scans.size()), group_(scans.size()), pose_(scans.size(), Pose::Identity()) {
  std::iota(group_.begin(), group_.end(), 0);
}

void ScanGraph::add(const Edge& edge) {
  for (const std::size_t end : {edge.source, edge.target}) edges_at_[end].push_back(edges_.size());
  edges_.push_back(edge);
  if (together(edge.source, edge.target)) return;
  const Pose shift = pose_[edge.target] * edge.match.target_from_source * pose_[edge.source].inverse();
  const std::size_t moving = group_[edge.source];
  for (std::size_t scan = 0; scan < size(); ++scan) {
    if (group_[scan] != moving) continue;
    group_[scan] = group_[edge.target];
    pose_[scan] = geometry::renormalised(shift * pose_[scan]);
  }
}

bool ScanGraph::are_linked(std::size_t a, std::size_t b) const {
  return std::ranges::any_of(edges_at_[a],
                             [&](std::size_t i) { return edges_[i].source == b || edges_[i].target == b; });
}

std::size_t ScanGraph::group_size(std::size_t scan) const { return std::ranges::count(group_, group_[scan]); }

double ScanGraph::distance_m(std::size_t a, std::size_t b) const {
  return (pose_[a] * scans()[a].scanner_m - pose_[b] * scans()[b].scanner_m).norm();
}

std::vector<Route> ScanGraph::routes_from(std::size_t scan) const {
  std::vector<Route> routes(size());
  routes[scan].hops = 0;
  std::vector<std::size_t> reached = {scan};
  for (std::size_t next = 0; next < reached.size(); ++next) {
    const std::size_t from = reached[next];
    for (const std::size_t edge : edges_at_[from]) {
      const std::size_t to = edges_[edge].source + edges_[edge].target - from;
      if (routes[to].hops >= 0) continue;
      routes[to] = {routes[from].hops + 1, routes[from].length_m + distance_m(from, to), edge};
      reached.push_back(to);
    }
  }
  return routes;
}

std::vector<std::size_t> ScanGraph::nearest_to(std::size_t scan, std::size_t most) const {
  std::vector<std::size_t> others;
  for (std::size_t other = 0; other < size(); ++other) {
    if (other != scan && together(scan, other) &&
        distance_m(scan, other) < 2 * (scans()[scan].spread_m + scans()[other].spread_m))
      others.push_back(other);
  }
  std::ranges::stable_sort(others, {}, [&](std::size_t other) { return distance_m(scan, other); });
  others.resize(std::min(others.size(), most));
  return others;
}

double ScanGraph::drift_m(const Route& route) const {
  return scans().front().coarse_voxel_m * std::sqrt(route.hops) + 0.05 * route.length_m;
}

bool ScanGraph::closes(const Edge& edge) const {
  const Route route = routes_from(edge.source)[edge.target];
  const Eigen::Translation3d at_scanner(scans()[edge.source].scanner_m);
  return route.hops > 0 && geometry::are_alike(edge.match.target_from_source * at_scanner,
                                               relative(edge.source, edge.target) * at_scanner, drift_m(route),
                                               radians(1 + 2 * std::sqrt(route.hops)));
}

std::vector<CrossPair> ScanGraph::pairs_around(const Edge& edge, std::size_t most) const {
  constexpr int kMostHops = 3;  // Farther off, drift would contradict even a true match.
  const std::vector<Route> from_source = routes_from(edge.source);
  const std::vector<Route> from_target = routes_from(edge.target);
  const auto is_near = [](const Route& own, const Route& other) {
    return own.hops >= 0 && own.hops <= kMostHops && (other.hops < 0 || own.hops < other.hops);
  };
  std::vector<CrossPair> pairs;
  for (std::size_t a = 0; a < size(); ++a) {
    for (std::size_t b = 0; b < size() && is_near(from_source[a], from_target[a]); ++b) {
      if (is_near(from_target[b], from_source[b]))
        pairs.push_back({a, b, relative(a, edge.source), relative(edge.target, b)});
    }
  }
  std::ranges::stable_sort(pairs, {}, [&](const CrossPair& pair) {
    return (pair.b_from_a(edge.match.target_from_source) * scans()[pair.a].scanner_m - scans()[pair.b].scanner_m)
        .norm();
  });
  pairs.resize(std::min(pairs.size(), most));
  return pairs;
}

Agreement ScanGraph::agreement_around(const Edge& edge) const {
  constexpr std::size_t kMostPairs = 10;
  Agreement sum = edge.match.agreement;
  for (const CrossPair& pair : pairs_around(edge, kMostPairs)) {
    if (pair.a != edge.source || pair.b != edge.target)
      sum += evaluate_alignment(scans()[pair.a], scans()[pair.b], pair.b_from_a(edge.match.target_from_source));
  }
  return sum;
}

}  // namespace vestige::scan
