#pragma once

#include <map>
#include <set>
#include <utility>

#include "host/scan/scan_graph.h"

namespace vestige::scan {

/// Matches pairs of scans, each at most once, and keeps the record of what was tried and thrown out.
class PairSearch {
 public:
  PairSearch(const std::vector<PreparedScan>& scans, PairMatcher matcher)
      : scans_(scans), matcher_(std::move(matcher)) {}

  /// The `best_matches` without a guess.
  const std::vector<PairMatch>& anywhere(std::size_t source, std::size_t target);

  /// ICP from `guess`; where that does not convince, from farther off, and then anywhere.
  std::vector<PairMatch> from_guess(std::size_t source, std::size_t target, const Pose& guess, Start start);

  /// Hands over the matches since the last call that fit well, but are too weakly held to stand alone.
  std::vector<Edge> take_hints() { return std::exchange(hints_, {}); }

  void reject(const Edge& edge, const std::string& reason);

  [[nodiscard]] bool has_tried(std::size_t source, std::size_t target) const {
    return found_.contains({source, target});
  }
  [[nodiscard]] std::size_t pairs_tried() const { return tried_.size(); }
  [[nodiscard]] const std::vector<RejectedMatch>& rejected() const { return rejected_; }

 private:
  const std::vector<PreparedScan>& scans_;
  PairMatcher matcher_;
  std::map<std::pair<std::size_t, std::size_t>, std::vector<PairMatch>> found_;
  std::set<std::pair<std::size_t, std::size_t>> tried_;
  std::vector<Edge> hints_;
  std::vector<RejectedMatch> rejected_;
  std::vector<double> contradictions_;  // Of the matches from guesses so far.
};

}  // namespace vestige::scan
