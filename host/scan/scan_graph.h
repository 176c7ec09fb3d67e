#pragma once

#include "host/scan/pair_match.h"

namespace vestige::scan {

struct Edge {
  std::size_t source, target;
  PairMatch match;
};

/// The way from one scan to another along edges.
struct Route {
  int hops = -1;  ///< -1 where there is none.
  double length_m = 0;
  std::size_t last_edge = 0;
};

/// A scan `a` near an edge's source and a scan `b` near its target.
struct CrossPair {
  std::size_t a, b;
  Pose source_from_a, b_from_target;

  [[nodiscard]] Pose b_from_a(const Pose& target_from_source) const {
    return b_from_target * target_from_source * source_from_a;
  }
};

/// Scans, the matches that are believed, and the groups and poses that follow from them.
class ScanGraph {
 public:
  explicit ScanGraph(const std::vector<PreparedScan>& scans);

  /// An edge between two groups moves the source's group into the target's. One within a group moves nothing.
  void add(const Edge& edge);

  [[nodiscard]] std::size_t size() const { return scans_->size(); }
  [[nodiscard]] const std::vector<PreparedScan>& scans() const { return *scans_; }
  [[nodiscard]] const std::vector<Edge>& edges() const { return edges_; }
  [[nodiscard]] bool together(std::size_t a, std::size_t b) const { return group_[a] == group_[b]; }
  [[nodiscard]] bool are_linked(std::size_t a, std::size_t b) const;
  [[nodiscard]] std::size_t degree(std::size_t scan) const { return edges_at_[scan].size(); }
  [[nodiscard]] std::size_t group_size(std::size_t scan) const;

  /// The one scan of its group that stays where it is.
  [[nodiscard]] bool is_anchor(std::size_t scan) const { return group_[scan] == scan; }

  [[nodiscard]] Pose relative(std::size_t source, std::size_t target) const {
    return pose_[target].inverse() * pose_[source];
  }
  [[nodiscard]] double distance_m(std::size_t a, std::size_t b) const;

  /// Each in the frame of its group.
  [[nodiscard]] const std::vector<Pose>& poses() const { return pose_; }
  void set_poses(std::vector<Pose> poses) { pose_ = std::move(poses); }

  /// To every scan, by the fewest hops.
  [[nodiscard]] std::vector<Route> routes_from(std::size_t scan) const;

  /// The scans of its group that stand near enough to overlap it, nearest first.
  [[nodiscard]] std::vector<std::size_t> nearest_to(std::size_t scan, std::size_t most) const;

  /// How far the errors of the links along a route may add up.
  [[nodiscard]] double drift_m(const Route& route) const;

  /// Whether the loop that `edge` would make closes, allowing for drift.
  [[nodiscard]] bool closes(const Edge& edge) const;

  /// Those that `edge` would put closest together.
  [[nodiscard]] std::vector<CrossPair> pairs_around(const Edge& edge, std::size_t most) const;

  /// What the scans around both ends of `edge` would make of each other.
  [[nodiscard]] Agreement agreement_around(const Edge& edge) const;

 private:
  const std::vector<PreparedScan>* scans_;
  std::vector<Edge> edges_;
  std::vector<std::vector<std::size_t>> edges_at_;
  std::vector<std::size_t> group_;
  std::vector<Pose> pose_;  // group_from_scan.
};

}  // namespace vestige::scan
