#include "host/plan/views.h"

#include <algorithm>
#include <numeric>

#include "host/plan/viewing.h"

namespace vestige::plan {
namespace {

constexpr std::size_t kTargetPoints = 1000;
constexpr double kCoveredEnough = 0.99;
constexpr double kLeastGain = 0.005;
constexpr double kFlatFacing = 0.7;

/// A particle is the camera's position, then the point that it aims at.
class ViewSearch {
 public:
  ViewSearch(const Target& target, const Airspace& airspace, ViewScorer& scorer, const ViewOptions& options,
             std::uint64_t seed)
      : airspace_(airspace), scorer_(scorer), options_(options), random_(seed) {
    Bounds extent_m;
    const Pose box_from_world = target.box.world_from_box().inverse();
    for (const Surfel& surfel : target.surface) extent_m.extend(box_from_world * surfel.position_m);
    for (const Surfel& surfel : target.surface) {
      if (surfel.oriented) facing_ += surfel.normal / static_cast<double>(target.surface.size());
    }
    center_m_ = target.box.world_from_box() * extent_m.center();
    const double whole_m = extent_m.sizes().maxCoeff() / (2 * std::tan(options.camera.vertical_fov_rad() / 2));
    farthest_seed_m_ =
        std::clamp(1.5 * whole_m, std::min(2 * options.min_distance_m, options.max_distance_m), options.max_distance_m);
  }

  std::optional<View> best_view(const ScoreOptions& score) {
    const auto scores_of = [&](const Eigen::MatrixXd& particles) { return score_particles(particles, score); };
    const Eigen::MatrixXd seeds = draw_seeds(score.whole_and_square);
    if (seeds.cols() == 0) return std::nullopt;
    const std::vector<double> scores = scores_of(seeds);
    std::vector<Eigen::Index> best(scores.size());
    std::iota(best.begin(), best.end(), 0);
    std::ranges::stable_sort(best, std::greater(), [&](Eigen::Index i) { return scores[i]; });
    best.resize(std::min<std::size_t>(best.size(), options_.particles));
    const SwarmBest found = maximize(seeds(Eigen::all, best), scores_of, options_.swarm, random_);
    if (!(found.score > 0)) return std::nullopt;
    return View{found.position.head<3>(), found.position.tail<3>(), found.score};
  }

 private:
  [[nodiscard]] bool is_allowed(const Vector3& position_m, const Vector3& aim_m) const {
    // The few surfels of a flat target that face backwards are noise, and not worth a flight behind the wall.
    if (facing_.norm() > kFlatFacing && facing_.dot(position_m - center_m_) < 0) return false;
    const double distance_m = (position_m - aim_m).norm();
    return distance_m >= options_.min_distance_m && distance_m <= options_.max_distance_m &&
           airspace_.is_reachable(position_m);
  }

  /// Allowed places before parts that are not yet covered. Where all aim at the centre, the swarm keeps that aim.
  Eigen::MatrixXd draw_seeds(bool aim_at_center) {
    constexpr int kSeedsPerParticle = 8;
    constexpr int kDraws = 20000;
    const std::vector<Surfel> uncovered = scorer_.uncovered();
    Eigen::MatrixXd seeds(6, kSeedsPerParticle * options_.particles);
    Eigen::Index count = 0;
    for (int draw = 0; draw < kDraws && count < seeds.cols(); ++draw) {
      const Surfel& surfel = uncovered[random_.below(uncovered.size())];
      const double side = surfel.oriented || random_.below(2) == 0 ? 1 : -1;
      const Vector3 aim_m =
          aim_at_center ? center_m_ : surfel.position_m + (center_m_ - surfel.position_m) * random_.uniform();
      const Vector3 direction = (side * surfel.normal + 0.5 * random_.normal3<Vector3>()).normalized();
      const Vector3 position_m = aim_m + direction * random_.uniform(options_.min_distance_m, farthest_seed_m_);
      if (is_allowed(position_m, aim_m)) seeds.col(count++) << position_m, aim_m;
    }
    return seeds.leftCols(count);
  }

  std::vector<double> score_particles(const Eigen::MatrixXd& particles, const ScoreOptions& score) {
    std::vector<Pose> poses;
    std::vector<Eigen::Index> allowed;
    for (Eigen::Index i = 0; i < particles.cols(); ++i) {
      if (!is_allowed(particles.col(i).head<3>(), particles.col(i).tail<3>())) continue;
      poses.push_back(look_at(particles.col(i).head<3>(), particles.col(i).tail<3>()));
      allowed.push_back(i);
    }
    const std::vector<double> allowed_scores = scorer_.score(poses, score);
    std::vector<double> scores(particles.cols(), -1);
    for (std::size_t i = 0; i < allowed.size(); ++i) scores[allowed[i]] = allowed_scores[i];
    return scores;
  }

  const Airspace& airspace_;
  ViewScorer& scorer_;
  const ViewOptions& options_;
  kernels::Random random_;
  Vector3 center_m_;
  Vector3 facing_ = Vector3::Zero();  // The mean normal.
  double farthest_seed_m_;
};

}  // namespace

std::vector<View> choose_views(const Target& target, const Airspace& airspace, Sightlines& sightlines,
                               const ViewOptions& options, const kernels::Backend& backend, std::uint64_t seed) {
  constexpr int kMostFruitlessSearches = 3;
  std::vector<View> views;
  if (target.surface.empty()) return views;
  ViewScorer scorer(target, target.sample(kTargetPoints), options.camera, sightlines, backend);
  ViewSearch search(target, airspace, scorer, options, seed);
  for (int fruitless = 0; fruitless < kMostFruitlessSearches && std::ssize(views) < options.max_views &&
                          scorer.coverage() < kCoveredEnough;) {
    ScoreOptions score = options.score;
    score.whole_and_square = options.first_is_for_relighting && views.empty() && fruitless == 0;
    const std::optional<View> view = search.best_view(score);
    if (view && scorer.cover(look_at(view->position_m, view->aim_m), kLeastGain)) {
      views.push_back(*view);
    } else {
      ++fruitless;
    }
  }
  return views;
}

}  // namespace vestige::plan
