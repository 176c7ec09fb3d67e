#include "host/plan/view/views.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace vestige::plan {
namespace {

/// The GP ranks the first few nearly alike, so exact rays choose among them.
constexpr std::size_t kFinalists = 3;
constexpr double kFinishingPower = 4;

double quality_of(const View& view) { return view.distortion * view.scale; }

Shown shown_by(const std::vector<Shot>& shots, std::size_t points, std::optional<std::size_t> except = {}) {
  Shown covered(points);
  for (std::size_t i = 0; i < shots.size(); ++i) {
    if (i != except) unite(covered, shots[i].shown);
  }
  return covered;
}

double gain_over(Shown covered, const Shot& shot) {
  const double before = share_of(covered);
  unite(covered, shot.shown);
  return share_of(covered) - before;
}

class Refinement {
 public:
  Refinement(ViewSearch& search, const std::vector<Shot>& shots)
      : search_(search), points_(search.points().size()), least_quality_(kQualityKept * quality(shots)) {}

  /// A photo costs as much as the least gain is worth, and quality decides between sets that cover alike.
  [[nodiscard]] double merit(const std::vector<Shot>& shots) const {
    constexpr double kPhotoInQuality = 0.3;
    const ViewOptions& options = search_.options();
    const double photos =
        std::min(coverage(shots), options.wanted_coverage) / options.least_gain - static_cast<double>(shots.size());
    const double mean_quality = quality(shots);
    return photos * kPhotoInQuality + mean_quality - (mean_quality < least_quality_ ? 1e3 : 0);
  }

  [[nodiscard]] double coverage(const std::vector<Shot>& shots) const { return share_of(shown_by(shots, points_)); }

  void improve(std::vector<Shot>& shots, std::size_t index) {
    constexpr Effort kEffort{6, 14};
    if (!search_.want(shown_by(shots, points_, index), kFinishingPower)) return;
    const std::vector<View> views = search_.search(kEffort, shots[index].view.position_m);
    for (std::size_t i = 0; i < std::min(views.size(), kFinalists); ++i) {
      const double before = merit(shots);
      Shot former = std::exchange(shots[index], search_.shoot(views[i]));
      if (merit(shots) <= before) shots[index] = std::move(former);
    }
  }

  /// Those that look most like the dropped view try to take over its part.
  std::vector<Shot> without(std::vector<Shot> shots, std::size_t index) {
    constexpr std::size_t kHeirs = 3;
    const Shot dropped = std::move(shots[index]);
    shots.erase(shots.begin() + static_cast<int>(index));
    std::ranges::stable_sort(shots, {}, [&](const Shot& shot) {
      return (shot.view.position_m - dropped.view.position_m).norm() + (shot.view.aim_m - dropped.view.aim_m).norm();
    });
    const std::size_t heirs = std::min(kHeirs, shots.size());
    for (std::size_t turn = 0; turn < heirs + 1 && coverage(shots) < search_.options().wanted_coverage; ++turn)
      improve(shots, turn % heirs);
    return shots;
  }

 private:
  static constexpr double kQualityKept = 0.7;

  /// The mean over the points of their best photo's discounts.
  [[nodiscard]] double quality(const std::vector<Shot>& shots) const {
    std::vector<double> best(points_);
    for (const Shot& shot : shots) {
      const double own = quality_of(shot.view);
      for (std::size_t i = 0; i < points_; ++i) best[i] = std::max(best[i], own * shot.shown[i]);
    }
    return std::accumulate(best.begin(), best.end(), 0.0) / static_cast<double>(points_);
  }

  ViewSearch& search_;
  std::size_t points_;
  double least_quality_;
};

}  // namespace

std::vector<Shot> choose_shots(ViewSearch& search, bool for_relighting, std::vector<Shot> shots) {
  constexpr int kMostFruitlessSearches = 3;
  constexpr std::size_t kLastResorts = 20;
  const ViewOptions& options = search.options();
  Shown covered(search.points().size());
  for (const Shot& shot : shots) unite(covered, shot.shown);
  for (int fruitless = 0; fruitless < kMostFruitlessSearches && std::ssize(shots) < options.max_views &&
                          share_of(covered) < options.wanted_coverage;) {
    // When good photos add too little, poorer ones get their turn.
    if (!search.want(covered, fruitless == 0 ? 1 : kFinishingPower, for_relighting && fruitless == 0)) break;
    std::vector<View> views = search.search({});
    views.resize(std::min(views.size(), kFinalists));
    if (fruitless > 0) std::ranges::copy(search.last_resorts(kLastResorts), std::back_inserter(views));
    std::optional<Shot> best;
    double best_score = 0;
    for (const View& view : views) {
      Shot shot = search.shoot(view);
      const double gain = gain_over(covered, shot);
      const double score =
          fruitless == 0 ? view.score * gain / view.gain : quality_of(view) * std::pow(gain, kFinishingPower);
      if (gain < options.least_gain || score <= best_score) continue;
      best_score = score;
      best = std::move(shot);
    }
    if (best) unite(covered, shots.emplace_back(std::move(*best)).shown);
    if (!best) ++fruitless;
  }
  return shots;
}

std::vector<Shot> refine_shots(ViewSearch& search, std::vector<Shot> shots) {
  constexpr std::size_t kMostFailedDrops = 2;
  if (shots.size() < 2) return shots;
  Refinement refinement(search, shots);
  const std::size_t points = search.points().size();
  for (std::size_t i = 0; i < shots.size(); ++i) refinement.improve(shots, i);
  for (std::size_t failed = 0; failed < kMostFailedDrops && shots.size() > 1;) {
    std::vector<std::pair<double, std::size_t>> by_use(shots.size());
    for (std::size_t i = 0; i < shots.size(); ++i) by_use[i] = {gain_over(shown_by(shots, points, i), shots[i]), i};
    std::ranges::sort(by_use);
    const auto [own_share, index] = by_use[failed];
    std::vector<Shot> fewer = refinement.without(shots, index);
    if (own_share == 0 || refinement.merit(fewer) > refinement.merit(shots)) {
      shots = std::move(fewer);
      failed = 0;
    } else {
      ++failed;
    }
  }
  return shots;
}

}  // namespace vestige::plan
