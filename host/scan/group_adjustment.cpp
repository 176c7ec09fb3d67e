#include "host/scan/group_adjustment.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/text.h"
#include "host/scan/control_fit.h"
#include "host/scan/downsample.h"
#include "host/scan/target_names.h"

namespace vestige::scan {
namespace {

using Role = ControlResidual::Role;

std::size_t member_of(const std::vector<std::size_t>& scans, std::size_t scan) {
  return std::ranges::find(scans, scan) - scans.begin();
}

/// With only the observations of this group, as its network has them.
std::vector<ControlPoint> seen_by(const AdjustedGroup& group, const std::vector<PreparedScan>& all,
                                  std::vector<ControlPoint> points) {
  for (ControlPoint& point : points) {
    for (ControlObservation& seen : point.observations)
      seen = {member_of(group.scans, seen.scan), seen.position_m - all[seen.scan].middle_m, seen.sigma_m};
    std::erase_if(point.observations, [&](const ControlObservation& seen) { return seen.scan == group.scans.size(); });
  }
  return points;
}

/// Levelled scans that their control shows to be tilted were only parallel.
ControlFit fit_level_or_free(Network& network, Levelled levelled, std::vector<std::string>& warnings) {
  ControlFit fit = fit_to_control(network);
  const auto blunders = [](const ControlFit& one) { return std::ranges::count(one.is_blunder, true); };
  if (network.levelled.empty() || levelled == Levelled::yes || network.points.size() < 4 ||
      (blunders(fit) == 0 && fit.variance_factor < 4))
    return fit;
  Network tilted = network;
  tilted.levelled.clear();
  ControlFit free = fit_to_control(tilted);
  if (blunders(free) > 0 || (blunders(fit) < 2 && 4 * free.variance_factor > fit.variance_factor) ||
      free.variance_factor > std::max(4.0, fit.variance_factor))
    return fit;
  warnings.push_back(
      fmt::format("the scans are parallel, but the control has them tilted by {:.3f} degrees; if they were levelled, "
                  "say so with `levelled`",
                  degrees((free.adjustment.poses[network.levelled[0]].linear().col(2) - Vector3::UnitZ()).norm())));
  network = tilted;
  return free;
}

bool fixes_rotation(const ControlFit& fit) {
  constexpr double kWorstSigmaRad = radians(0.5);
  return fit.adjustment.covariances[0].topLeftCorner<3, 3>().trace() <= kWorstSigmaRad * kWorstSigmaRad;
}

/// Swapped axes give a mirror image. Points of about one height fit that upside down, and three fit it exactly.
bool seems_mirrored(const Network& network, const ControlFit& fit) {
  constexpr double kNoiseM = 0.01;
  if (network.points.size() < 3 || !fixes_rotation(fit)) return false;
  const auto misfit_m = [&](bool is_swapped) {
    PointPairs pairs_m;
    for (const NetworkPoint& point : network.points) {
      const Vector3& at_m = point.surveyed_m;
      pairs_m.emplace_back(position_of(point, network.poses),
                           is_swapped ? Vector3(at_m.y(), at_m.x(), at_m.z()) : at_m);
    }
    const Pose pose = fit_pose(pairs_m, !network.levelled.empty());
    double sum_m2 = 0;
    for (const auto& [from_m, to_m] : pairs_m) sum_m2 += (pose * from_m - to_m).squaredNorm();
    return std::sqrt(sum_m2 / static_cast<double>(pairs_m.size()));
  };
  const bool is_upside_down =
      2 * std::ranges::count_if(fit.adjustment.poses, [](const Pose& pose) { return pose(2, 2) < -0.5; }) >
      std::ssize(network.poses);
  return is_upside_down ? misfit_m(true) < 3 * misfit_m(false) + kNoiseM
                        : 10 * misfit_m(true) + kNoiseM < misfit_m(false);
}

/// Of the control's distances against the scans', in parts per million, if it is beyond doubt.
std::optional<double> scale_ppm(const Network& network, const ControlFit& fit) {
  Vector2 middle_m = Vector2::Zero();
  const auto used = static_cast<double>(std::ranges::count(fit.is_blunder, false));
  for (std::size_t i = 0; i < network.points.size(); ++i)
    middle_m += network.points[i].surveyed_m.head<2>() * (fit.is_blunder[i] ? 0 : 1 / used);
  Eigen::Array3d sums_m2 = Eigen::Array3d::Constant(1e-12);
  for (std::size_t i = 0; i < network.points.size(); ++i) {
    const NetworkPoint& point = network.points[i];
    const Vector2 arm_m = point.surveyed_m.head<2>() - middle_m;
    const Vector2 miss_m = (point.surveyed_m - position_of(point, fit.adjustment.poses)).head<2>();
    if (!fit.is_blunder[i]) sums_m2 += Eigen::Array3d(arm_m.dot(miss_m), arm_m.squaredNorm(), miss_m.squaredNorm());
  }
  const double explained_m2 = sums_m2[0] * sums_m2[0] / sums_m2[1];
  return used > 2 && explained_m2 > 0.8 * sums_m2[2] && explained_m2 > used * 9e-6
             ? std::optional(1e6 * sums_m2[0] / sums_m2[1])
             : std::nullopt;
}

/// One point leaves the heading open.
void keep_heading(Network& network, const ControlPoint& point, const Pose& of_first,
                  std::vector<std::string>& warnings) {
  const auto yaw_of = [](const Pose& pose) { return std::atan2(pose(1, 0), pose(0, 0)); };
  const std::size_t held = point.yaw_rad ? point.observations[0].scan : 0;
  const double turn_rad = point.yaw_rad.value_or(yaw_of(of_first)) - yaw_of(network.poses[held]);
  for (Pose& pose : network.poses) pose = Eigen::AngleAxisd(turn_rad, Vector3::UnitZ()) * pose;
  network.keeps_yaw = held;
  if (!point.yaw_rad)
    warnings.push_back(
        "one control point gives no heading, so the first scan keeps its own, and north may be anywhere; give a second "
        "point, or the station's heading");
}

void judge_control(const Network& network, const ControlFit& fit, ControlOutcome& outcome) {
  constexpr double kWorstSigmaM = 0.03;
  for (const ControlResidual& one : outcome.points) {
    if (one.role != Role::blunder || !one.residual_m) continue;
    outcome.failures.push_back(fmt::format(
        "{} point {} is a blunder: the scans have it {:.3f} m from where it was surveyed ({:+.3f}, {:+.3f}, {:+.3f}); "
        "it was not used; correct it, or take it out",
        one.point.is_check ? "check" : "control", in_quotes(one.point.name), one.residual_m->norm(),
        one.residual_m->x(), one.residual_m->y(), one.residual_m->z()));
  }
  if (const auto ppm = scale_ppm(network, fit)) {
    outcome.warnings.push_back(
        fmt::format("the control's distances differ from the scans' by {:+.0f} ppm, as on a map projection; the scans "
                    "keep their true scale",
                    *ppm));
  }
  const double sigma_m =
      std::sqrt(fit.variance_factor) * std::ranges::min(network.points, {}, &NetworkPoint::sigma_m).sigma_m;
  if (fit.variance_factor > 9) {
    (sigma_m > kWorstSigmaM ? outcome.failures : outcome.warnings)
        .push_back(fmt::format(
            "the control points fit the scans only to about {:.3f} m, which is {:.0f} times their stated accuracy; "
            "check their units and the order of their axes, or state their sigma",
            sigma_m, std::sqrt(fit.variance_factor)));
  }
  if (!fixes_rotation(fit))
    outcome.failures.emplace_back(
        "the control points lie too close together, or too nearly on one line, to fix the rotation; add one farther "
        "off");
}

}  // namespace

Pose AdjustedGroup::pose_of(std::size_t member, const std::vector<PreparedScan>& all) const {
  if (member == 0 && !is_on_control) return Pose::Identity();
  return Eigen::Translation3d(origin_m) * adjustment.poses[member] * Eigen::Translation3d(-all[scans[member]].middle_m);
}

PoseUncertainty AdjustedGroup::uncertainty_of(std::size_t member, const std::vector<PreparedScan>& all) const {
  const PreparedScan& scan = all[scans[member]];
  const std::vector<Vector3> sample_m = sample_of(scan.coarse_points_m, 200);
  double variance_m2 = 0;
  for (const Vector3& point_m : sample_m)
    variance_m2 += adjustment.covariance_at(member, point_m).trace() / static_cast<double>(sample_m.size());
  return {std::sqrt(adjustment.covariance_at(member, scan.scanner_m).trace()),
          std::sqrt(adjustment.covariances[member].topLeftCorner<3, 3>().trace()), std::sqrt(variance_m2)};
}

AdjustedGroup adjust_group(const std::vector<PreparedScan>& all, std::vector<std::size_t> scans,
                           const std::vector<Pose>& poses, const std::vector<geometry::PoseGraph::Edge>& links,
                           Levelled levelled) {
  AdjustedGroup group{.origin_m = all[scans[0]].middle_m};
  for (const std::size_t scan : scans) group.network.poses.push_back(poses[scans[0]].inverse() * poses[scan]);
  for (geometry::PoseGraph::Edge link : links) {
    link.source = member_of(scans, link.source);
    link.target = member_of(scans, link.target);
    if (link.source < scans.size()) group.network.links.push_back(link);
  }
  group.scans = std::move(scans);
  weigh_links(group.network);
  if (levelled != Levelled::no) find_levelled(group.network, levelled == Levelled::yes);
  group.adjustment = adjust(group.network);
  return group;
}

ControlOutcome place_on_control(AdjustedGroup& group, const std::vector<PreparedScan>& all,
                                const std::vector<ControlPoint>& control, Levelled levelled,
                                const std::optional<Pose>& heading) {
  ControlOutcome outcome;
  Network network = group.network;
  network.poses = group.adjustment.poses;
  std::vector<ControlPoint> points = seen_by(group, all, control);
  std::vector<std::vector<SurveyTarget>> targets;
  targets.reserve(group.scans.size());
  for (const std::size_t scan : group.scans) targets.push_back(all[scan].targets);
  TargetNaming naming = name_targets(points, targets, network.poses, !network.levelled.empty());
  if (naming == TargetNaming::no_fit && !network.levelled.empty() && levelled != Levelled::yes)
    naming = name_targets(points, targets, network.poses, false);

  const Vector3 origin_m = control.front().position_m;
  const auto in_network = [&](const ControlPoint& point) {
    return NetworkPoint{point.position_m - origin_m, point.sigma_m, point.observations};
  };
  const auto is_used = [](const ControlPoint& point) { return !point.is_check && !point.observations.empty(); };
  for (const ControlPoint& point : points) {
    if (is_used(point)) network.points.push_back(in_network(point));
  }
  for (const ControlPoint& point : control) outcome.points.push_back({point});
  if (network.points.size() == 1 && group.scans.size() == 1 && levelled == Levelled::automatic) {
    network.levelled = {0};
    outcome.warnings.emplace_back("one scan cannot show whether it was levelled, and it is taken to be");
  }
  if (network.points.size() < (network.levelled.empty() ? 3 : (heading ? 1 : 2))) {
    const std::string cause =
        naming == TargetNaming::ambiguous ? "the targets lie so symmetrically that they fit their coordinates in "
                                            "several ways; add a station or a picked point"
        : naming == TargetNaming::no_fit
            ? "the targets that were found in the scans do not lie as the surveyed ones do, and a station must have "
              "its scan's name; check the names, the unit and the order of the axes"
        : network.levelled.empty() ? "scans that are not `levelled` need three control points"
                                   : "too few control points lie in the placed scans";
    outcome.failures.push_back("the scans are not on the control, and stay in a local frame: " + cause);
    return outcome;
  }
  if (network.points.size() == 1)
    keep_heading(network, *std::ranges::find_if(points, is_used), heading.value_or(Pose::Identity()), outcome.warnings);

  const ControlFit fit = fit_level_or_free(network, levelled, outcome.warnings);
  if (seems_mirrored(network, fit)) {
    outcome.failures.emplace_back(
        "the scans are not on the control, and stay in a local frame: the points fit as a mirror image, or upside "
        "down; check the order of the axes");
    return outcome;
  }
  for (std::size_t i = 0, used = 0; i < points.size(); ++i) {
    if (points[i].observations.empty()) continue;
    const NetworkPoint point = in_network(points[i]);
    const bool is_blunder = points[i].is_check ? !network.keeps_yaw && !fit.agrees_with(point) : fit.is_blunder[used++];
    outcome.points[i] = {points[i], is_blunder ? Role::blunder : (points[i].is_check ? Role::check : Role::control),
                         position_of(point, fit.adjustment.poses) - point.surveyed_m};
    for (ControlObservation& seen : outcome.points[i].point.observations)
      seen = {group.scans[seen.scan], seen.position_m + all[group.scans[seen.scan]].middle_m, seen.sigma_m};
  }
  judge_control(network, fit, outcome);
  group = {group.scans, network, fit.adjustment, origin_m, true};
  return outcome;
}

}  // namespace vestige::scan
