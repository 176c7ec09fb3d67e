#include "host/plan/view/judge_plan.h"

#include <fmt/core.h>

#include <utility>

#include "host/plan/view/next_scan.h"
#include "host/plan/view/sign_off.h"
#include "host/site/solids.h"

namespace vestige {
namespace plan {
namespace {

/// What shows only from within a solid, such as the inner wall of a hollow pier, is hidden.
void hide_insides(const ViewPlanning& planning, std::vector<PointVisibility>& visibilities) {
  if (planning.site.kind() != SiteKind::mesh) return;
  // Too small for two positions with room to lie on different sides of a wall.
  const double cell_m = planning.drone().planned_clearance_m();
  std::map<std::array<int, 3>, site::Surroundings> by_cell;
  for (PointVisibility& visibility : visibilities) {
    if (visibility.obstacle != UnseenCause::out_of_reach) continue;
    const Eigen::Array3i cell = (visibility.witness_m / cell_m).array().floor().cast<int>();
    const auto [entry, is_new] = by_cell.try_emplace({cell.x(), cell.y(), cell.z()});
    if (is_new)
      entry->second =
          site::solids_of(planning.site.geometry()).surroundings_of(visibility.witness_m + planning.model->origin_m());
    if (entry->second == site::Surroundings::solid || entry->second == site::Surroundings::maybe_room)
      visibility.obstacle = UnseenCause::hidden;
  }
}

/// Returns positions that would show what stays unseen, if they had been measured.
std::vector<Vector3> judge_coverage(ViewPlanning& planning) {
  ViewPlan& result = planning.result;
  const Vector3 origin_m = planning.model->origin_m();
  std::vector<Surfel>& points = planning.target.surface;
  const Scene scene = planning.scene();
  Shown covered(points.size());
  for (std::size_t i = 0; i < planning.views.size(); ++i) {
    const View& view = planning.views[i];
    const Shown shown = points_shown(points, view.pose(), planning.options.views, scene.exact);
    unite(covered, shown);
    const double before = std::exchange(result.coverage, share_of(covered));
    result.views[i] = {Eigen::Translation3d(origin_m) * view.pose(),
                       view.aim_m + origin_m,
                       result.views[i].vehicle,
                       view.distortion,
                       view.scale,
                       share_of(shown),
                       result.coverage - before};
  }
  std::vector<Surfel> unseen;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!covered[i]) unseen.push_back(points[i]);
  }
  auto visibilities = find_visibilities(unseen, scene, planning.options.views, extent_of(points));
  hide_insides(planning, visibilities);
  std::map<UnseenCause, UnseenPart> parts;
  std::vector<Vector3> unmapped_m;
  planning.causes.resize(points.size());
  for (std::size_t i = 0, next = 0; i < points.size(); ++i) {
    if (covered[i]) continue;
    const PointVisibility& visibility = visibilities[next++];
    const UnseenCause cause = planning.causes[i].emplace(visibility.obstacle);
    if (cause == UnseenCause::unmapped) unmapped_m.push_back(visibility.witness_m);
    parts[cause].cause = cause;
    parts[cause].share += 1 / static_cast<double>(points.size());
    parts[cause].bounds_m.extend(points[i].position_m + origin_m);
  }
  for (const auto& [cause, part] : parts) result.unseen.push_back(part);
  std::ranges::stable_sort(result.unseen, std::greater(), &UnseenPart::share);
  result.visible_coverage = std::min(1.0, result.coverage / std::max(1 - parts[UnseenCause::hidden].share, 1e-9));
  return unmapped_m;
}

std::string reason_for_no_views(const ViewPlanning& planning) {
  const std::vector<UnseenPart>& unseen = planning.result.unseen;
  const auto telling = std::ranges::find_if(
      unseen, [](const UnseenPart& part) { return part.cause != UnseenCause::hidden && part.share > 0.05; });
  const UnseenCause cause = telling == unseen.end() ? UnseenCause::hidden : telling->cause;
  if (cause == UnseenCause::out_of_reach && planning.reachable_share < 0.02)
    return "the start is inside an obstacle or a closed room, with no way out to where the target is in sight";
  const bool is_walled_in = cause == UnseenCause::hidden || cause == UnseenCause::out_of_reach;
  return (is_walled_in ? "the target is walled in: " : "the target cannot be photographed: ") + describe(cause);
}

void note_unseen(const ViewOptions& options, ViewPlan& result) {
  constexpr double kEnoughCoverage = 0.9;
  const auto largest =
      std::ranges::find_if(result.unseen, [](const UnseenPart& part) { return part.cause != UnseenCause::hidden; });
  if (result.visible_coverage >= kEnoughCoverage * options.wanted_coverage || largest == result.unseen.end()) return;
  result.shortfalls.push_back(fmt::format("the photos show {:.0f}% of the target; for {:.0f}%, {}",
                                          std::floor(100 * result.coverage), 100 * largest->share,
                                          describe(largest->cause)));
}

}  // namespace

void judge_views(ViewPlanning& planning, const Job& job, bool wants_coverage) {
  constexpr double kWorthAScan = 0.02;
  ViewPlan& result = planning.result;
  if (!result.refusal.empty()) return;
  job.start("judge");
  const std::vector<Vector3> unmapped_m = judge_coverage(planning);
  if (static_cast<double>(unmapped_m.size()) >= kWorthAScan * static_cast<double>(planning.target.surface.size()))
    planning.lost_m.insert(planning.lost_m.end(), unmapped_m.begin(), unmapped_m.end());
  if (planning.views.empty())
    result.refusal = result.shortfalls.empty() ? reason_for_no_views(planning) : result.shortfalls.front();
  if (wants_coverage) note_unseen(planning.options.views, result);
}

void finish_plan(ViewPlanning& planning, const Job& job) {
  judge_views(planning, job);
  suggest_next_scan(planning);
  sign_off(planning, job);
}

}  // namespace plan

std::string describe(UnseenCause cause) {
  constexpr std::array kClauses = {
      "no place with room for the vehicle has it in sight", "it is in sight only from space that no beam has crossed",
      "the vehicle cannot get to where it is in sight",
      "the limits on height, pitch or distance, the specification, a keep-out or the geofence keep it out of view",
      "it is in scraps that are not worth a photo, or no more photos are allowed"};
  return kClauses.at(static_cast<int>(cause));
}

}  // namespace vestige
