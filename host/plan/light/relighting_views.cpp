#include "host/plan/light/relighting_views.h"

#include "host/plan/view/plan_views.h"
#include "host/plan/view/views.h"

namespace vestige::plan {
namespace {

ViewSearch search_with(ViewPlanning& planning, const ViewOptions& options) {
  return {planning.target.sample(kPlannedPoints), planning.scene(), options, planning.seed};
}

std::optional<View> first_view(ViewPlanning& planning, const std::optional<Vector3>& camera_m) {
  ViewOptions options = planning.options.views;
  options.max_views = 1;
  ViewSearch search = search_with(planning, options);
  if (!camera_m) {
    const std::vector<Shot> shots = choose_shots(search, true);
    return shots.empty() ? std::nullopt : std::optional(shots.front().view);
  }
  if (!search.want(Shown(search.points().size()), 1, true)) return std::nullopt;
  const View view = search.score({*camera_m - planning.model->origin_m()}).front();
  return view.score > 0 ? std::optional(view) : std::nullopt;
}

/// By the image's edges and the camera's reach alone. What is hidden or faces away is no reason for another tour.
bool fits_in(const View& view, const ViewPlanning& planning) {
  constexpr double kEnoughShare = 0.9;
  const ViewOptions& options = planning.options.views;
  const Pose camera_from_world = view.pose().inverse();
  const Eigen::Array2d edge_slopes = edge_slopes_of(counted_part_of(options));
  const auto framed = std::ranges::count_if(planning.target.surface, [&](const Surfel& surfel) {
    const Vector3 ray_m = camera_from_world * surfel.position_m;
    return (ray_m.head<2>().array().abs() <= edge_slopes * ray_m.z()).all() &&
           ray_m.norm() <= farthest_counted_m(options);
  });
  return static_cast<double>(framed) >= kEnoughShare * static_cast<double>(planning.target.surface.size());
}

/// A tour takes minutes, so scraps are not worth one. In the order of a round trip.
std::vector<View> views_for_tours(ViewPlanning& planning, const View& first, int max_tours) {
  ViewOptions options = planning.options.views;
  options.max_views = max_tours;
  options.wanted_coverage = std::min(options.wanted_coverage, 0.97);
  options.least_gain = std::max(options.least_gain, 0.05 * first.gain);
  ViewSearch search = search_with(planning, options);
  const std::vector<Shot> greedy = choose_shots(search, true, {search.shoot(first)});
  // Refined views face the surface less squarely, which only a tour saved makes up for.
  const std::vector<Shot> refined = refine_shots(search, greedy);
  return order_views(planning, {planning.starts.front().position_m}, refined.size() < greedy.size() ? refined : greedy)
      .front();
}

/// What it takes to cover the target after `taken`, in the order of a round trip from the last of those.
std::vector<View> further_views(ViewPlanning& planning, const std::vector<View>& taken) {
  ViewSearch search = search_with(planning, planning.options.views);
  std::vector<Shot> shots(taken.size());
  std::ranges::transform(taken, shots.begin(), [&](const View& view) { return search.shoot(view); });
  shots = choose_shots(search, false, std::move(shots));
  shots.erase(shots.begin(), shots.begin() + std::ssize(taken));
  return order_views(planning, {taken.back().position_m}, shots).front();
}

}  // namespace

RelightingViews choose_relighting_views(ViewPlanning& planning, const LightPlanOptions& options) {
  const std::optional<View> first = first_view(planning, options.camera_m);
  if (!first) return {};
  RelightingViews views{{*first}};
  if (!options.camera_m && options.lamp.max_tours > 1 && !fits_in(*first, planning))
    views.lit = views_for_tours(planning, *first, options.lamp.max_tours);
  if (options.plain_photos == PlainPhotos::cover) views.plain = further_views(planning, views.lit);
  return views;
}

}  // namespace vestige::plan
