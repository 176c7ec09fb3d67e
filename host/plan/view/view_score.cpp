#include "host/plan/view/view_score.h"

#include <algorithm>

#include "host/plan/view/gp_fit.h"
#include "kernels/runtime/eigen.h"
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
    if (!(wanted[candidates[next]] > 0)) continue;
    for (int i = 0; i < size; ++i) owners[i] = apart_m2[i] < to_owner_m2[i] ? rank : owners[i];
    to_owner_m2 = to_owner_m2.min(apart_m2);
  }
  for (int i = 0; i < size; ++i) {
    if (owners[i] >= 0) spread.wanted[owners[i]] += wanted[candidates[i]];
  }
  return spread;
}

kernels::ShotRules rules_of(const ViewOptions& options, const Wish& wish) {
  const auto single = [](double value) { return static_cast<float>(value); };
  const auto utility = [&](const Utility& q) {
    return kernels::ShotUtility{single(q.floor), single(q.range), single(q.steepness), single(q.shift)};
  };
  const auto [least_rise, most_rise] = rise_limits(options);
  const Eigen::Array2d edge = edge_slopes_of(counted_part_of(options));
  return {.rays = options.in_2d ? 64 : 128,
          .min_distance_m = single(options.min_distance_m),
          .max_distance_m = single(farthest_counted_m(options)),
          .least_cosine = single(std::max(kLeastFacingCosine, std::cos(options.max_incidence_rad))),
          .least_point_rise = single(least_rise),
          .most_point_rise = single(most_rise),
          .least_aim_rise = single(options.in_2d ? 0 : std::sin(options.min_pitch_rad)),
          .most_aim_rise = single(options.in_2d ? 0 : std::sin(options.max_pitch_rad)),
          .edge_x = single(edge.x()),
          .edge_y = single(edge.y()),
          .wanted_fill = single(options.score.wanted_fill),
          .squareness = single(options.score.squareness),
          .gain_power = single(wish.gain_power),
          .distortion = utility(options.score.distortion),
          .too_small = utility(options.score.too_small),
          .too_large = utility(options.score.too_large),
          .in_2d = options.in_2d,
          .for_relighting = wish.for_relighting};
}

}  // namespace

void ViewScorer::want(const std::vector<Surfel>& points, const Wish& wish, const ViewOptions& options) {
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
  std::vector<Surfel> chosen(spread.chosen.size());
  std::ranges::transform(spread.chosen, chosen.begin(), [&](int i) { return points[i]; });
  sightlines_.unbury(chosen);
  kernels::ShotTarget target;
  for (std::size_t rank = 0; rank < spread.chosen.size(); ++rank) {
    const Surfel& point = chosen[rank];
    target.position_m.push_back(kernels::to_float3(point.position_m));
    target.normal.push_back(kernels::to_float3(point.normal));
    target.wanted.push_back(static_cast<float>(spread.wanted[rank] * candidate_share));
    target.thickness_m.push_back(static_cast<float>(sightlines_.thickness_m(point)));
    target.is_two_sided.push_back(point.oriented ? 0 : 1);
  }

  scorer_->set_target(target, rules_of(options, wish));
  gap_m_ = std::isfinite(spread.gap_m) ? static_cast<float>(std::max(spread.gap_m, sightlines_.voxel_m() / 10)) : 1;
}

void ViewScorer::fit_hyperparameters(const std::vector<Vector3>& positions_m,
                                     kernels::GpHyperparameters& hyperparameters) {
  constexpr std::size_t kMostViews = 3;
  score(positions_m);
  const kernels::GpSwarm all = scorer_->last_samples();
  kernels::GpSwarm samples;
  for (std::size_t view = 0; view < all.views() && samples.views() < kMostViews; ++view) {
    for (int i = all.view_start[view]; i < all.view_start[view + 1]; ++i)
      samples.add_sample(all.position_m[i], all.value[i]);
    if (all.view_start[view] < all.view_start[view + 1]) samples.end_view();
  }
  hyperparameters_ = fit_gp(samples, {hyperparameters.length_m * gap_m_, hyperparameters.signal, hyperparameters.noise},
                            *gp_, spares_waits_);
  // One odd fit must not leave the next on a plateau.
  hyperparameters = {std::clamp(hyperparameters_.length_m / gap_m_, 2.0f, 12.0f), hyperparameters_.signal,
                     hyperparameters_.noise};
}

std::vector<View> ViewScorer::score(const std::vector<Vector3>& positions_m) {
  scorer_->score(sightlines_.raycaster(), kernels::to_points(positions_m), hyperparameters_, scores_);
  std::vector<View> views(positions_m.size());
  for (std::size_t i = 0; i < views.size(); ++i) {
    const kernels::ShotScore& shot = scores_[i];
    const Vector3 aim_m = positions_m[i] + kernels::to_vector(shot.forward) * std::max<double>(shot.depth_m, 0.01);
    views[i] = {positions_m[i], aim_m, shot.score, shot.gain, shot.distortion, shot.scale};
  }
  return views;
}

std::vector<Vector3> ViewScorer::climb(std::vector<kernels::Particle> particles, const kernels::OpenSpace& space,
                                       int iterations, kernels::Random& random) {
  std::vector<float> draws(particles.size() * iterations * kernels::SwarmRules::kDrawsPerMove);
  std::ranges::generate(draws, [&] { return static_cast<float>(random.uniform()); });
  scorer_->climb(sightlines_.raycaster(), space, {.iterations = iterations}, draws, hyperparameters_, particles);
  std::ranges::stable_sort(particles, std::greater(), &kernels::Particle::score);
  std::vector<Vector3> bests_m(particles.size());
  std::ranges::transform(particles, bests_m.begin(),
                         [](const kernels::Particle& best) { return kernels::to_vector(best.position_m); });
  return bests_m;
}

}  // namespace vestige::plan
