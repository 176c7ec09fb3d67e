#include "host/plan/view_score.h"

#include <algorithm>

#include "host/plan/gp_fit.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"

namespace vestige::plan {
namespace {

struct Spread {
  std::vector<int> chosen;
  std::vector<float> wanted;  ///< For each, the sum over the candidates that it is the nearest wanted one to.
  double gap_m = 0;
};

/// At most `count` of the candidates, each as far as can be from those before it. Wanted ones lie twice as close.
Spread spread_out(const std::vector<int>& candidates, const std::vector<Surfel>& points,
                  const std::vector<float>& wanted, std::size_t count) {
  const auto size = std::ssize(candidates);
  Eigen::ArrayX3f positions_m(size, 3);
  Eigen::ArrayXf weights(size);
  for (int i = 0; i < size; ++i) {
    positions_m.row(i) = points[candidates[i]].position_m.cast<float>();
    weights[i] = wanted[candidates[i]] > 0 ? 4 : 1;
  }
  Eigen::ArrayXf gaps_m2 = Eigen::ArrayXf::Constant(size, INFINITY);
  Eigen::ArrayXf to_owner_m2 = gaps_m2;
  Eigen::ArrayXf apart_m2(size);
  std::vector<int> owners(size, -1);
  Spread spread{.wanted = std::vector<float>(std::min(count, candidates.size()))};
  for (int rank = 0; rank < std::ssize(spread.wanted); ++rank) {
    const auto next = std::ranges::find(gaps_m2, gaps_m2.maxCoeff()) - gaps_m2.begin();
    spread.gap_m = std::sqrt(gaps_m2[next] / weights[next]);
    spread.chosen.push_back(candidates[next]);
    const auto square_m2 = [&](int axis) { return (positions_m.col(axis) - positions_m(next, axis)).square(); };
    apart_m2 = square_m2(0) + square_m2(1) + square_m2(2);
    gaps_m2 = gaps_m2.min(weights * apart_m2);
    gaps_m2[next] = -1;
    for (int i = 0; i < (wanted[candidates[next]] > 0 ? size : 0); ++i) {
      if (apart_m2[i] >= to_owner_m2[i]) continue;
      to_owner_m2[i] = apart_m2[i];
      owners[i] = rank;
    }
  }
  for (int i = 0; i < size; ++i) {
    if (owners[i] >= 0) spread.wanted[owners[i]] += wanted[candidates[i]];
  }
  return spread;
}

}  // namespace

ViewScorer::ViewScorer(const std::vector<Surfel>& points, const Wish& wish, const ViewOptions& options,
                       Sightlines& sightlines, const kernels::Backend& backend)
    : options_(options), gain_power_(wish.gain_power), for_relighting_(wish.for_relighting), sightlines_(sightlines) {
  constexpr std::size_t kMostCandidates = 4000;
  const std::size_t most_points = options.in_2d ? 500 : 1000;
  const auto wanted_count = static_cast<double>(std::ranges::count_if(wish.wanted, [](float w) { return w > 0; }));
  const double covered_count = static_cast<double>(points.size()) - wanted_count;
  kernels::Random random(0);
  std::vector<int> candidates;
  for (int i = 0; i < std::ssize(points); ++i) {
    if (random.uniform() * (wish.wanted[i] > 0 ? wanted_count : 4 * covered_count) < kMostCandidates)
      candidates.push_back(i);
  }
  const Spread spread = spread_out(candidates, points, wish.wanted, most_points);
  const auto drawn = static_cast<double>(std::ranges::count_if(candidates, [&](int i) { return wish.wanted[i] > 0; }));
  const double candidate_share = wanted_count / static_cast<double>(points.size()) / std::max(drawn, 1.0);
  kernels::Points query_m;
  for (std::size_t rank = 0; rank < spread.chosen.size(); ++rank) {
    query_m.push_back(kernels::to_float3(points_.emplace_back(points[spread.chosen[rank]]).position_m));
    shares_.push_back(static_cast<float>(spread.wanted[rank] * candidate_share));
  }
  gp_ = backend.gp_solver(query_m);
  if (std::isfinite(spread.gap_m)) gap_m_ = static_cast<float>(std::max(spread.gap_m, sightlines.voxel_m() / 10));
}

std::size_t ViewScorer::rays_of(std::size_t view) const {
  return std::min<std::size_t>(glimpses_[view].size(), options_.in_2d ? 64 : 128);
}

/// None if the camera is too near.
void ViewScorer::find_glimpses(const Vector3& position_m, std::vector<Glimpse>& glimpses) const {
  const auto [least_rise, most_rise] = rise_limits(options_);
  glimpses.clear();
  for (int i = 0; i < std::ssize(points_); ++i) {
    const Vector3 sight_m = points_[i].position_m - position_m;
    const double distance_m2 = sight_m.dot(sight_m);
    if (distance_m2 < options_.min_distance_m * options_.min_distance_m) return glimpses.clear();
    if (distance_m2 > options_.max_distance_m * options_.max_distance_m) continue;
    const double distance_m = std::sqrt(distance_m2);
    const Vector3 direction = sight_m * (1 / distance_m);
    const double facing = -points_[i].normal.dot(direction);
    const double cosine = points_[i].oriented ? facing : std::abs(facing);
    if (cosine >= kLeastFacingCosine && direction.z() >= least_rise && direction.z() <= most_rise) {
      glimpses.push_back(
          {direction.cast<float>(), static_cast<float>(distance_m), static_cast<float>(cosine), shares_[i], 0, i});
    }
  }
}

/// The GP is given the departures from each view's mean, and nothing at all where its rays agree.
void ViewScorer::cast_rays(const std::vector<Vector3>& positions_m) {
  const std::size_t views = positions_m.size();
  glimpses_.resize(std::max(glimpses_.size(), views));
  kernels::parallel_each(views, [&](std::size_t view) { find_glimpses(positions_m[view], glimpses_[view]); });
  sights_.clear();
  for (std::size_t view = 0; view < views; ++view) {
    for (std::size_t ray = 0; ray < rays_of(view); ++ray)
      sights_.push_back({positions_m[view], &points_[glimpses_[view][ray].point]});
  }
  const std::vector<bool> open = sightlines_.are_open(sights_);
  swarm_.clear();
  priors_.resize(views);
  for (std::size_t view = 0, next = 0; view < views; ++view) {
    std::vector<Glimpse>& glimpses = glimpses_[view];
    const std::size_t rays = rays_of(view);
    float hits = 0;
    for (std::size_t ray = 0; ray < rays; ++ray) hits += glimpses[ray].visible = open[next++] ? 1 : 0;
    const float prior = priors_[view] = hits / std::max(1.0f, static_cast<float>(rays));
    for (std::size_t ray = 0; ray < rays && prior > 0 && prior < 1 && rays < glimpses.size(); ++ray)
      swarm_.add_sample(kernels::to_float3(points_[glimpses[ray].point].position_m), glimpses[ray].visible - prior);
    swarm_.end_view();
  }
}

void ViewScorer::learn_from(const std::vector<Vector3>& positions_m, kernels::GpHyperparameters& lesson) {
  constexpr std::size_t kMostViews = 3;
  cast_rays(positions_m);
  kernels::GpSwarm samples;
  for (std::size_t view = 0; view < swarm_.views() && samples.views() < kMostViews; ++view) {
    for (int i = swarm_.view_start[view]; i < swarm_.view_start[view + 1]; ++i)
      samples.add_sample(swarm_.position_m[i], swarm_.value[i]);
    if (swarm_.view_start[view] < swarm_.view_start[view + 1]) samples.end_view();
  }
  hyperparameters_ = fit_gp(samples, {lesson.length_m * gap_m_, lesson.signal, lesson.noise});
  // One odd fit must not leave the next on a plateau.
  lesson = {std::clamp(hyperparameters_.length_m / gap_m_, 2.0f, 12.0f), hyperparameters_.signal,
            hyperparameters_.noise};
}

std::vector<View> ViewScorer::score(const std::vector<Vector3>& positions_m) {
  cast_rays(positions_m);
  gp_->posterior_means(swarm_, hyperparameters_, means_);
  std::vector<View> views(positions_m.size());
  kernels::parallel_each(views.size(), [&](std::size_t index) {
    std::vector<Glimpse>& glimpses = glimpses_[index];
    for (std::size_t i = rays_of(index); i < glimpses.size(); ++i)
      glimpses[i].visible = std::clamp(priors_[index] + means_[index * points_.size() + glimpses[i].point], 0.0f, 1.0f);
    View& view = views[index] = frame_view(positions_m[index], glimpses, options_, for_relighting_);
    view.score *= view.distortion * view.scale * std::pow(view.gain, gain_power_ - 1);
  });
  return views;
}

}  // namespace vestige::plan
