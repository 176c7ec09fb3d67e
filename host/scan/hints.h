// What the user has said of where scans stand against each other.
#pragma once

#include "host/scan/control_fit.h"
#include "host/scan/scan_graph.h"

namespace vestige::scan {

/// Points of one scan, and roughly where another scan has them. Each is about its scan's middle.
struct Hint {
  std::size_t source, target;
  PointPairs pairs_m;
  bool is_planar = false;  ///< It says nothing of heights.
  double reach_m = 0;      ///< A pose that misses it by more is not the one that is meant.

  [[nodiscard]] double miss_m(const Pose& target_from_source) const;
};

std::vector<Hint> make_hints(const std::vector<PreparedScan>& scans, const std::vector<PoseHint>& positions,
                             const std::vector<PointPair>& pairs);

/// Of target_from_source: the pose that the hint gives, or else those of the wall plans that come near it.
std::vector<Pose> guess_from_hint(const std::vector<PreparedScan>& scans, const Hint& hint);

/// How far an edge between two groups would miss the hints between them, as a multiple of their reach. Nothing if there
/// is no such hint.
std::optional<double> miss_of(const std::vector<Hint>& hints, const ScanGraph& graph, const Edge& edge);

}  // namespace vestige::scan
