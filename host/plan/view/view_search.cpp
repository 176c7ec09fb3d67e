#include "host/plan/view/view_search.h"

#include <algorithm>
#include <utility>

#include "host/plan/view/target.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::plan {

Shown points_shown(const std::vector<Surfel>& points, const Pose& world_from_camera, const ViewOptions& options,
                   const Visibility& visibility, std::vector<Sight>* hidden) {
  const Vector3 eye_m = world_from_camera.translation();
  const Frustum frustum(counted_part_of(options), world_from_camera);
  Shown shown(points.size());
  kernels::parallel_chunks(points.size(), 2048, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      shown[i] = frustum.frames(points[i]) && meets_specification(points[i], world_from_camera, options);
  });
  std::vector<Sight> sights;
  for (std::size_t i = 0; i < points.size(); ++i)
    if (shown[i]) sights.push_back({eye_m, &points[i]});
  const std::vector<bool> open = visibility(sights);
  for (std::size_t i = 0; i < sights.size(); ++i) {
    shown[sights[i].surfel - points.data()] = open[i];
    if (!open[i] && hidden != nullptr) hidden->push_back(sights[i]);
  }
  return shown;
}

double share_of(const Shown& shown) {
  return static_cast<double>(std::count(shown.begin(), shown.end(), true)) /
         std::max(1.0, static_cast<double>(shown.size()));
}

void unite(Shown& whole, const Shown& part) { std::ranges::transform(part, whole, whole.begin(), std::bit_or()); }

ViewSearch::ViewSearch(std::vector<Surfel> points, Scene scene, const ViewOptions& options, std::uint64_t seed)
    : scene_(std::move(scene)), options_(options), random_(seed), scorer_(scene_.sightlines, scene_.backend) {
  const std::vector<PointVisibility> visibilities = find_visibilities(points, scene_, options, extent_of(points));
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (visibilities[i].obstacle != UnseenCause::left_over) continue;
    points_.push_back(points[i]);
    witnesses_m_.push_back(visibilities[i].witness_m);
  }
  trust_.assign(points_.size(), 1);
  farthest_m_ = useful_distance_m(options, extent_of(points).diagonal().norm());
}

bool ViewSearch::want(const Shown& covered, double gain_power, bool for_relighting) {
  constexpr std::size_t kFittedViews = 32;
  constexpr float kTrustKept = 0.7f;
  const std::vector<bool> was_promised = scene_.sightlines.are_open(blocked_);
  for (std::size_t i = 0; i < blocked_.size(); ++i) {
    float& trust = trust_[blocked_[i].surfel - points_.data()];
    if (was_promised[i]) trust = std::max(kTrustKept * trust, 0.01f);
  }
  blocked_.clear();
  Wish wish{trust_, gain_power, for_relighting};
  wanted_.clear();
  for (int i = 0; i < std::ssize(points_); ++i) {
    if (covered[i]) wish.wanted[i] = 0;
    if (!covered[i]) wanted_.push_back(i);
  }
  if (wanted_.empty()) return false;
  scorer_.want(points_, wish, options_);
  // The same positions whatever the seed, so that every search of one wish climbs the same hills.
  const kernels::Random kept = std::exchange(random_, kernels::Random(0));
  scorer_.fit_hyperparameters(draw_seeds(kFittedViews, {}), hyperparameters_);
  random_ = kept;
  return true;
}

std::vector<View> ViewSearch::score(const std::vector<Vector3>& positions_m) {
  std::vector<View> views(positions_m.size());
  std::vector<Vector3> allowed_m;
  for (std::size_t i = 0; i < views.size(); ++i) {
    views[i].position_m = scene_.airspace.at_allowed_height(positions_m[i]);
    views[i].score = scene_.airspace.is_reachable(views[i].position_m) ? 0 : -1;
    if (views[i].score == 0) allowed_m.push_back(views[i].position_m);
  }
  const std::vector<View> scored = scorer_.score(allowed_m);
  auto next = scored.begin();
  for (View& view : views) {
    if (view.score == 0) view = *next++;
  }
  return views;
}

/// Positions that can be reached, before points that are wanted.
std::vector<Vector3> ViewSearch::draw_seeds(std::size_t count, const std::optional<Vector3>& near_m) {
  constexpr std::size_t kDrawsPerSeed = 60;
  std::vector<Vector3> seeds_m;
  for (std::size_t draw = 0; draw < kDrawsPerSeed * count && seeds_m.size() < count; ++draw) {
    const int index = wanted_[random_.below(wanted_.size())];
    const Surfel& point = points_[index];
    const auto scatter = random_.normal3<Vector3>();
    Vector3 position_m = witnesses_m_[index];
    if (near_m && draw % 2 == 0) {
      position_m = *near_m + scatter * (draw == 0 ? 0 : 0.25 * random_.uniform() * (*near_m - point.position_m).norm());
    } else if (draw % 8 != 1) {
      const Vector3 direction = normal_seen_from(point, witnesses_m_[index]) + 0.6 * scatter;
      position_m = point.position_m + direction.normalized() * random_.uniform(options_.min_distance_m, farthest_m_);
    }
    position_m = scene_.airspace.at_allowed_height(position_m);
    if (scene_.airspace.is_reachable(position_m)) seeds_m.push_back(position_m);
  }
  return seeds_m;
}

std::vector<View> ViewSearch::search(const Effort& effort, const std::optional<Vector3>& near_m) {
  const auto count = static_cast<std::size_t>(options_.particles);
  std::vector<View> seeds = score(draw_seeds(effort.seeds_per_particle * count, near_m));
  std::erase_if(seeds, [](const View& seed) { return !(seed.score > 0); });
  std::ranges::stable_sort(seeds, std::greater(), &View::score);
  // Seeds with no better one close by come first, so that every hill gets a particle.
  std::vector<kernels::Particle> particles;
  for (const bool takes_tops : {true, false}) {
    for (auto seed = seeds.begin(); seed != seeds.end() && particles.size() < count; ++seed) {
      const bool is_top = std::none_of(seeds.begin(), seed, [&](const View& other) {
        return other.score > seed->score && (other.position_m - seed->position_m).norm() < farthest_m_ / 20;
      });
      if (is_top == takes_tops)
        particles.push_back({kernels::to_float3(seed->position_m), static_cast<float>(seed->score)});
    }
  }
  if (particles.empty()) return {};
  return usable(score(scorer_.climb(std::move(particles), scene_.airspace.open_space(), effort.iterations, random_)));
}

/// The scorer keeps its distance only from a sample of the points.
std::vector<View> ViewSearch::usable(std::vector<View> views) const {
  std::erase_if(views, [&](const View& view) {
    return !(view.score > 0) || std::ranges::any_of(points_, [&](const Surfel& point) {
      return (point.position_m - view.position_m).squaredNorm() < options_.min_distance_m * options_.min_distance_m;
    });
  });
  return views;
}

std::vector<View> ViewSearch::last_resorts(std::size_t count) {
  Wish wish{std::vector<float>(points_.size())};
  for (const int i : wanted_) wish.wanted[i] = 1;
  std::vector<Vector3> positions_m(count);
  std::ranges::generate(positions_m, [&] { return witnesses_m_[wanted_[random_.below(wanted_.size())]]; });
  Sightlines nothing({}, scene_.sightlines.voxel_m(), scene_.backend);
  ViewScorer scorer(nothing, scene_.backend);
  scorer.want(points_, wish, options_);
  return usable(scorer.score(positions_m));
}

Shot ViewSearch::shoot(const View& view) {
  std::vector<Sight> hidden;
  Shot shot{view, points_shown(points_, view.pose(), options_, scene_.exact, &hidden)};
  std::ranges::copy_if(hidden, std::back_inserter(blocked_), [&](const Sight& sight) {
    return std::ranges::binary_search(wanted_, sight.surfel - points_.data());
  });
  return shot;
}

}  // namespace vestige::plan
