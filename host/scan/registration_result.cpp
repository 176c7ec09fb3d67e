#include "host/scan/registration_result.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/text.h"
#include "host/scan/group_adjustment.h"
#include "host/scan/link_information.h"
#include "host/scan/link_sections.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {
namespace {

/// In the order of their first scans.
std::vector<AdjustedGroup> adjusted_groups(const ScanGraph& graph, const std::vector<LinearisedEdge>& linearised,
                                           Levelled levelled) {
  std::vector<geometry::PoseGraph::Edge> links;
  links.reserve(linearised.size());
  for (std::size_t i = 0; i < linearised.size(); ++i)
    links.push_back(
        measure_link(graph.scans(), graph.edges()[i], linearised[i].target_from_source, linearised[i].correspondences));
  std::vector<AdjustedGroup> groups;
  for (std::size_t first = 0; first < graph.size(); ++first) {
    std::vector<std::size_t> scans;
    for (std::size_t scan = 0; scan < graph.size(); ++scan) {
      if (graph.together(first, scan)) scans.push_back(scan);
    }
    if (scans.front() == first) groups.push_back(adjust_group(graph.scans(), scans, graph.poses(), links, levelled));
  }
  return groups;
}

/// Every group that has enough control goes onto it. Only the `main` one may do with a single point.
void apply_control(std::vector<AdjustedGroup>& groups, std::size_t main, const std::vector<PreparedScan>& scans,
                   const RegisterOptions& options, Registration& result) {
  Verification& verification = result.verification;
  for (const ControlPoint& point : options.control) verification.control.push_back({point});
  std::vector<std::string> failures;
  const auto place = [&](AdjustedGroup& group, const std::optional<Pose>& heading) {
    ControlOutcome outcome = place_on_control(group, scans, options.control, options.levelled, heading);
    if (!group.is_on_control) {
      if (&group == &groups[main]) failures = outcome.failures;
      return;
    }
    verification.is_on_control = true;
    std::ranges::move(outcome.warnings, std::back_inserter(result.warnings));
    std::ranges::move(outcome.failures, std::back_inserter(verification.failures));
    for (std::size_t i = 0; i < outcome.points.size(); ++i) {
      if (outcome.points[i].residual_m && verification.control[i].role != ControlResidual::Role::blunder)
        verification.control[i] = outcome.points[i];
    }
  };
  for (AdjustedGroup& group : groups) place(group, std::nullopt);
  for (std::size_t i = 0; i < groups.size() && !verification.is_on_control; ++i) {
    AdjustedGroup& group = groups[(main + i) % groups.size()];
    place(group, scans[group.scans[0]].start.value_or(Pose::Identity()));
  }
  if (!verification.is_on_control) verification.failures = failures;
  for (const ControlResidual& one : verification.control) {
    if (!one.residual_m && verification.is_on_control)
      result.warnings.push_back(
          fmt::format("control point {} is in none of the placed scans, as a station of that name or as a target "
                      "within a metre, and is not used",
                      in_quotes(one.point.name)));
  }
}

void explain_unplaced(const ScanGraph& graph, std::size_t scan, Registration& result) {
  std::string& reason = result.reasons[scan];
  std::vector<Pose>& candidates = result.verification.candidates[scan];
  for (const RejectedMatch& match : result.rejected) {
    const bool is_source = graph.together(match.source, scan);
    const std::size_t own = is_source ? match.source : match.target;
    const std::optional<Pose>& placed = result.world_from_scan[match.source + match.target - own];
    if (!graph.together(own, scan) || !placed || (!reason.empty() && match.candidates.size() <= candidates.size()))
      continue;
    reason = "a match was thrown out: " + match.reason;
    const Pose own_from_scan = Eigen::Translation3d(graph.scans()[own].middle_m) * graph.relative(scan, own) *
                               Eigen::Translation3d(-graph.scans()[scan].middle_m);
    candidates.clear();
    for (const Pose& pose : match.candidates)
      candidates.push_back(*placed * (is_source ? pose : pose.inverse()) * own_from_scan);
  }
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    const Vector3 station_m = candidates[i] * (graph.scans()[scan].middle_m + graph.scans()[scan].scanner_m);
    reason += fmt::format("{} x {:.2f}, y {:.2f} and yaw {:.0f}", i == 0 ? "; it may stand at" : ", or at",
                          station_m.x(), station_m.y(), degrees(std::atan2(candidates[i](1, 0), candidates[i](0, 0))));
  }
  if (!candidates.empty()) reason += "; say where it is with `hints` or `point_pairs`";
  if (!reason.empty()) return;
  if (!graph.scans()[scan].is_usable()) {
    reason = "it has too few points";
  } else if (graph.group_size(scan) > 1) {
    reason =
        fmt::format("it is one of {} scans that fit each other, but none of the placed ones", graph.group_size(scan));
  } else {
    reason = "no overlap was found that fixes its pose";
  }
}

void place_group(const AdjustedGroup& group, const std::vector<PreparedScan>& scans, Registration& result) {
  Verification& verification = result.verification;
  std::vector<Vector3> stations_m;
  for (std::size_t member = 0; member < group.scans.size(); ++member) {
    const std::size_t scan = group.scans[member];
    result.world_from_scan[scan] = group.pose_of(member, scans);
    verification.uncertainty[scan] = group.uncertainty_of(member, scans);
    stations_m.push_back(scans[scan].scanner_m);
  }
  for (LoopMisclosure& loop : find_misclosures(group.network, stations_m)) {
    for (std::size_t& member : loop.scans) member = group.scans[member];
    verification.loops.push_back(std::move(loop));
  }
  for (const std::size_t member : group.network.levelled) verification.levelled.push_back(group.scans[member]);
}

void add_links(const ScanGraph& graph, const std::vector<LinearisedEdge>& linearised, const LinkObserver& on_link,
               Registration& result) {
  const std::vector<PreparedScan>& scans = graph.scans();
  const auto world_from_middle = [&](std::size_t scan) -> Pose {
    return result.world_from_scan[scan].value_or(Pose::Identity()) * Eigen::Translation3d(scans[scan].middle_m);
  };
  const auto relative = [&](const ScanLink& link) -> Pose {
    return world_from_middle(link.target).inverse() * world_from_middle(link.source);
  };
  for (std::size_t i = 0; i < linearised.size(); ++i) {
    const auto& [source, target, match] = graph.edges()[i];
    if (!result.world_from_scan[source]) continue;
    const Correspondences& correspondences = linearised[i].correspondences;
    ScanLink& link = result.links.emplace_back(
        ScanLink{source, target, match.start, correspondences.overlap, correspondences.residual_m});
    link.uses_brightness = match.brightness_sigma_m.has_value();
    if (!link.uses_brightness) link.free_motions = transformed(match.degeneracy.directions, world_from_middle(target));
    const Evidence evidence = weigh_evidence(scans[source], scans[target], relative(link));
    link.conflict = evidence.conflicts / std::max(evidence.shared, 1.0);
  }
  std::ranges::sort(result.links, {}, [](const ScanLink& link) { return std::pair(link.target, link.source); });
  kernels::parallel_each(on_link ? result.links.size() : 0, [&](std::size_t i) {
    const ScanLink& link = result.links[i];
    on_link(link, draw_sections(scans[link.source], scans[link.target], relative(link),
                                world_from_middle(link.target).linear()));
  });
}

}  // namespace

Registration adjusted_result(const ScanGraph& graph, const std::vector<LinearisedEdge>& linearised,
                             const std::vector<RejectedMatch>& rejected, const RegisterOptions& options) {
  const std::vector<PreparedScan>& scans = graph.scans();
  std::vector<AdjustedGroup> groups = adjusted_groups(graph, linearised, options.levelled);
  const auto size_of = [](const auto& group) { return group.scans.size(); };
  const std::size_t main = options.first_is_world || size_of(groups[0]) > 1
                               ? 0
                               : std::ranges::max_element(groups, {}, size_of) - groups.begin();
  Registration result{.world = groups[main].scans[0],
                      .world_from_scan = std::vector<std::optional<Pose>>(graph.size()),
                      .reasons = std::vector<std::string>(graph.size()),
                      .rejected = rejected};
  Verification& verification = result.verification;
  verification.uncertainty.resize(graph.size());
  verification.candidates.resize(graph.size());
  for (const AdjustedGroup& group : groups) {
    if (size_of(group) < 2) continue;
    ScanGroup& listed = verification.groups.emplace_back(ScanGroup{group.scans});
    for (std::size_t member = 0; member < size_of(group); ++member)
      listed.group_from_scan.push_back(group.pose_of(member, scans));
  }
  std::ranges::stable_sort(verification.groups, std::greater(), size_of);
  if (!options.control.empty()) apply_control(groups, main, scans, options, result);
  for (const AdjustedGroup& group : groups) {
    if (verification.is_on_control ? group.is_on_control : &group == &groups[main]) place_group(group, scans, result);
  }
  std::erase_if(result.rejected,
                [&](const RejectedMatch& match) { return graph.are_linked(match.source, match.target); });
  for (std::size_t scan = 0; scan < graph.size(); ++scan) {
    if (!result.world_from_scan[scan]) explain_unplaced(graph, scan, result);
  }
  add_links(graph, linearised, options.on_link, result);
  return result;
}

}  // namespace vestige::scan
