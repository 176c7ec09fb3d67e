#pragma once

#include <map>
#include <set>
#include <utility>

#include "host/scan/hints.h"
#include "host/scan/pair_matcher.h"

namespace vestige::scan {

/// Matches pairs of scans, each at most once in each way, and keeps the record of what was tried and thrown out.
class PairSearch {
 public:
  PairSearch(const std::vector<PreparedScan>& scans, PairMatcher matcher, std::vector<Hint> hints = {})
      : scans_(scans), matcher_(std::move(matcher)), hints_(std::move(hints)) {}

  /// The `best_matches` without a guess. If `is_thorough`, by FPFH too unless the quick ways have found a good fit.
  std::vector<PairMatch> anywhere(std::size_t source, std::size_t target, bool is_thorough = false);

  /// ICP from `guess`; where that does not convince, from farther off, and then anywhere.
  std::vector<PairMatch> from_guess(std::size_t source, std::size_t target, const Pose& guess, Start start);

  std::vector<PairMatch> from_hint(const Hint& hint);

  /// A match that fits well, but is too weakly held to stand alone.
  struct WeakMatch {
    Edge edge;
    std::size_t judged_by = 0;  ///< The scans in both its groups when it was last tried.
  };

  std::vector<WeakMatch>& weak_matches() { return weak_; }

  /// `fitting` are the poses that the user may choose from.
  void reject(const Edge& edge, const std::string& reason, std::vector<Pose> fitting = {});

  [[nodiscard]] bool has_tried(std::size_t source, std::size_t target) const {
    return found_.contains({source, target});
  }
  /// Whether a spotless match of this scan has had a twin. Then a slight overlap may have one that is out of sight.
  [[nodiscard]] bool repeats(std::size_t scan) const { return repeating_.contains(scan); }

  /// Whether the best match of a pair has had a twin.
  [[nodiscard]] bool has_twin(std::size_t a, std::size_t b) const { return with_twins_.contains(std::minmax(a, b)); }

  [[nodiscard]] std::size_t pairs_tried() const { return tried_.size(); }
  [[nodiscard]] const std::vector<RejectedMatch>& rejected() const { return rejected_; }
  [[nodiscard]] const std::vector<Hint>& hints() const { return hints_; }

 private:
  struct Found {
    std::vector<PairMatch> matches;
    bool is_by_features = false;
  };

  const std::vector<PreparedScan>& scans_;
  PairMatcher matcher_;
  std::vector<Hint> hints_;
  std::map<std::pair<std::size_t, std::size_t>, Found> found_;
  std::set<std::pair<std::size_t, std::size_t>> tried_, with_twins_;
  std::set<std::size_t> repeating_;
  std::vector<WeakMatch> weak_;
  std::vector<RejectedMatch> rejected_;
  std::vector<double> contradictions_;  // Of the matches from guesses so far.
};

}  // namespace vestige::scan
