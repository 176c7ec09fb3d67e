#include "host/check/check_plan.h"

#include <fmt/format.h>

#include "host/base/require.h"
#include "host/check/inside_solid.h"
#include "host/check/meetings.h"
#include "host/check/seen_space.h"
#include "host/map/algebra.h"
#include "host/site/geometry.h"

namespace vestige {
namespace check {
namespace {

constexpr double kDeepestPadM = 100;

double distance_to_zone_m(const KeepOut& zone, const Vector3& point_m) {
  const Vector3 local_m = zone.box.world_from_box().inverse() * point_m;
  const Vector3 half_m = zone.box.size_m / 2;
  Vector3 nearest_m = local_m.cwiseMax(-half_m).cwiseMin(half_m);
  if (zone.is_cylinder)
    nearest_m.head<2>() = local_m.head<2>() * (half_m.x() / std::max(local_m.head<2>().norm(), half_m.x()));
  return (local_m - nearest_m).norm();
}

/// 0 within, by the winding number of the outline.
double outside_outline_m(const std::vector<Vector2>& outline_m, const Vector2& point_m) {
  double turned_rad = 0;
  double least_m = outline_m.empty() ? 0 : INFINITY;
  for (std::size_t i = 0; i < outline_m.size(); ++i) {
    const Vector2 from_m = outline_m[i] - point_m;
    const Vector2 to_m = outline_m[(i + 1) % outline_m.size()] - point_m;
    const Vector2 way = (to_m - from_m).normalized();
    turned_rad += std::atan2(from_m.x() * to_m.y() - from_m.y() * to_m.x(), from_m.dot(to_m));
    least_m = std::min(least_m, (from_m + way * std::clamp(-from_m.dot(way), 0.0, (to_m - from_m).norm())).norm());
  }
  return std::abs(turned_rad) > radians(180) ? 0 : least_m;
}

/// A drone must pass below the fence's lowest height to take off.
void check_limits(const FlightPlan& plan, const Track& track, const std::string& part, const Vector3& at_m,
                  bool is_column, Findings& findings) {
  constexpr double kRoundingM = 0.01;
  const Fence& fence = plan.fence;
  const double outside_m = std::max({outside_outline_m(fence.outline_m, at_m.head<2>()), at_m.z() - fence.highest_m,
                                     is_column ? 0 : fence.lowest_m - at_m.z()});
  if (outside_m > kRoundingM) {
    findings.add(ViolationKind::fence, track, part, at_m, outside_m, outside_m,
                 fmt::format("lies {:.2f} m outside the geofence; plan again with this fence", outside_m));
  }
  for (const KeepOut& zone : fence.keep_outs) {
    const double needed_m =
        plan.drone.least_clearance_m() + std::max(zone.margin_m.value_or(0) - plan.drone.margin_m, 0.0);
    const double distance_m = distance_to_zone_m(zone, at_m);
    if (distance_m >= needed_m) continue;
    findings.add(ViolationKind::keep_out, track, part, at_m, distance_m, needed_m - distance_m,
                 fmt::format("is {:.2f} m from a keep-out, and needs {:.2f} m; plan again with this keep-out",
                             distance_m, needed_m));
  }
}

const char* name_of_end(std::size_t end) { return end == 0 ? "take-off" : "landing"; }

/// It needs the tracks' grounds as well as they are known.
void check_limits_and_meetings(const FlightPlan& plan, const std::vector<Track>& tracks, Findings& findings) {
  for (const Track& track : tracks) {
    for (const Step& step : track.steps) check_limits(plan, track, track.part_of(step), step.at_m, false, findings);
    for (std::size_t end = 0; end < 2; ++end) {
      const std::optional<double>& ground_m = track.grounds_m.at(end);
      if (!track.takes_off || !ground_m) continue;
      for (const Vector3& at_m : column_under(track.end_m(end), *ground_m))
        check_limits(plan, track, name_of_end(end), at_m, true, findings);
    }
  }
  find_meetings(tracks, plan, findings);
}

double voxel_of(const site::Geometry& site, const FlightPlan& plan) {
  if (site.kind == SiteKind::map) return site.tiles->header.voxel_m;
  return plan.site.voxel_m.value_or(site.voxel_m.value_or(site::kUsualVoxelM));
}

/// The tracks, and all that a take-off or a landing may pass.
std::vector<Vector3> places_of(const std::vector<Track>& tracks, double site_bottom_m) {
  std::vector<Vector3> places_m;
  for (const Track& track : tracks) {
    for (const Step& step : track.steps) places_m.push_back(step.at_m);
    for (std::size_t end = 0; end < 2; ++end) {
      const double bottom_m =
          track.grounds_m.at(end).value_or(std::max(site_bottom_m, track.end_m(end).z() - kDeepestPadM));
      std::ranges::copy(column_under(track.end_m(end), bottom_m), std::back_inserter(places_m));
    }
  }
  return places_m;
}

/// One plan against one site.
class SiteCheck {
 public:
  SiteCheck(const site::Geometry& site, const FlightPlan& plan, const std::vector<Vector3>& places_m, const Job& job)
      : site_(site), plan_(plan), voxel_m_(voxel_of(site, plan)), surface_(places_m, plan.drone.planned_clearance_m()) {
    const double gap_m = plan.site.beam_gap_m.value_or(map::kUsualBeamGapM);
    require_within(gap_m, 0, 20, "`beam_gap_m`");
    if (site.kind == SiteKind::mesh) {
      surface_.add_mesh(site.mesh);
    } else {
      seen_.emplace(places_m, plan.drone.radius_m, voxel_m_, gap_m);
      site.kind == SiteKind::map ? read_map(*seen_) : read_scans(*seen_, job);
      seen_->seal();
    }
    surface_.seal();
  }

  /// A pad that the plan names stands if the site agrees with it, or has nothing there.
  void find_grounds(Track& track) {
    constexpr double kAgreesM = 0.5;
    for (std::size_t end = 0; end < 2 && (track.takes_off || plan_.on_ground); ++end) {
      std::optional<double>& ground_m = track.grounds_m.at(end);
      const std::optional<double> found_m = surface_.ground_under(track.end_m(end), plan_.drone.radius_m);
      if (found_m && !(ground_m && std::abs(*found_m - *ground_m) < kAgreesM + voxel_m_)) ground_m = found_m;
      if (!ground_m)
        ground_m = std::clamp(site_.bounds_m.min().z(), track.end_m(end).z() - kDeepestPadM, track.end_m(end).z());
    }
  }

  void check_route(const Track& track, PlanCheck& result) {
    constexpr std::size_t kStepsPerSolidTest = 12;
    ClearanceProfile& profile = result.profiles.emplace_back(ClearanceProfile{track.vehicle, track.sortie});
    profile.samples.resize(track.steps.size());
    std::vector<std::uint8_t> is_in_solid(track.steps.size());
    const bool has_solids = site_.kind == SiteKind::mesh && !plan_.site.mesh.is_room && !site_.mesh_options.is_room;
    kernels::parallel_chunks(track.steps.size(), 64, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        const Step& step = track.steps[i];
        profile.samples[i] = {step.at_m, step.along_m, clearance_m(track, step.at_m),
                              seen_ && seen_->touches_unseen(step.at_m)};
        if (has_solids && i % kStepsPerSolidTest == 0) is_in_solid[i] = is_inside_solid(surface_, step.at_m) ? 1 : 0;
      }
    });
    for (std::size_t i = 0; i < track.steps.size(); ++i) {
      const ClearanceSample& sample = profile.samples[i];
      const std::string part = track.part_of(track.steps[i]);
      note_clearance(track, part, sample.position_m, sample.clearance_m, result);
      if (sample.is_unseen)
        note_unseen(track, part, sample.position_m, i == 0 ? 0 : sample.along_m - track.steps[i - 1].along_m, result);
      if (is_in_solid[i] == 0) continue;
      findings.add(ViolationKind::solid, track, part, sample.position_m, 0, 0,
                   "is inside a solid of the mesh; plan again from a start outside it, or give `mesh.is_room` if that "
                   "is a room");
    }
  }

  /// The ground itself, and what is as low as its roughness, is no obstacle. Beams graze it, and leave gaps just above.
  void check_column(const Track& track, std::size_t end, PlanCheck& result) {
    const double ground_m = track.grounds_m.at(end).value();
    const Slab above{ground_m + 0.2 + 1.5 * voxel_m_};
    const double needed_m = plan_.drone.least_clearance_m();
    for (const Vector3& at_m : column_under(track.end_m(end), above.low_m)) {
      if (const double distance_m = surface_.distance_m(at_m, needed_m, above); distance_m < needed_m)
        note_clearance(track, name_of_end(end), at_m, distance_m, result);
      if (seen_ && at_m.z() > above.low_m + 0.25 + plan_.drone.radius_m && seen_->touches_unseen(at_m))
        note_unseen(track, name_of_end(end), at_m, kStepM, result);
    }
  }

  Findings findings;

 private:
  void read_map(SeenSpace& seen) {
    map::for_each_tile(*map::cropped(site_.tiles, surface_.reach_m()), [&](const map::Tile& tile) {
      tile.for_each([&](const VoxelIndex& voxel, const Evidence& evidence, const Appearance& /*appearance*/) {
        const Vector3 center_m = (Eigen::Array3i(voxel.data()).cast<double>() + 0.5) * voxel_m_;
        seen.add_voxel(center_m);
        knows_free_space_ = knows_free_space_ || evidence.misses > 0;
        if (evidence.hits > 0) surface_.add_voxel(center_m, voxel_m_);
      });
    });
  }

  /// Of the beams that end in one small cell, one is followed.
  void read_scans(SeenSpace& seen, const Job& job) {
    constexpr std::size_t kBeamsAtOnce = 1 << 19;
    RecentKeys ended;
    for (const site::SiteScan& scan : site_.scans) {
      job.progress(static_cast<double>(&scan - site_.scans.data()), static_cast<double>(site_.scans.size()));
      knows_free_space_ = knows_free_space_ || scan.has_scanner;
      if (!scan.bounds_m.intersects(surface_.reach_m())) continue;
      const std::shared_ptr<const Cloud> cloud = site_.read(scan);
      const Vector3 scanner_m = scan.world_from_scan.translation();
      std::vector<Vector3> ends_m;
      ended.clear();
      for (const Vector3& in_scan_m : cloud->points_m) {
        const Vector3 point_m = scan.world_from_scan * in_scan_m;
        surface_.add_point(point_m);
        if (scan.has_scanner && ended.is_new(key_of(point_m * (2 / seen.cell_m())))) ends_m.push_back(point_m);
        if (ends_m.size() == kBeamsAtOnce) seen.add_beams(scanner_m, std::exchange(ends_m, {}));
      }
      seen.add_beams(scanner_m, ends_m);
    }
  }

  /// A ground robot stands from its floor up to its camera, and rolls over what is low.
  [[nodiscard]] double clearance_m(const Track& track, const Vector3& at_m) const {
    double least_m = site_.kind == SiteKind::mesh ? INFINITY : kReachM;
    if (!plan_.on_ground) return surface_.distance_m(at_m, least_m);
    const Slab body{std::min(track.grounds_m[0].value() + 0.1 + 1.5 * voxel_m_, at_m.z()), at_m.z()};
    const int heights = 1 + static_cast<int>((body.high_m - body.low_m) / 0.1);
    for (int i = 0; i <= heights; ++i) {
      const double z_m = std::lerp(body.low_m, body.high_m, static_cast<double>(i) / heights);
      least_m = surface_.distance_m({at_m.x(), at_m.y(), z_m}, least_m, body);
    }
    return least_m;
  }

  void note_clearance(const Track& track, const std::string& part, const Vector3& at_m, double distance_m,
                      PlanCheck& result) {
    if (distance_m < result.min_clearance_m)
      std::tie(result.min_clearance_m, result.closest_m) = std::pair(distance_m, at_m);
    const double needed_m = plan_.drone.least_clearance_m();
    if (distance_m >= needed_m) return;
    findings.add(ViolationKind::obstacle, track, part, at_m, distance_m, -distance_m,
                 fmt::format("is too near an obstacle: {:.2f} m, where it needs {:.2f} m; plan again in this site",
                             distance_m, needed_m));
  }

  void note_unseen(const Track& track, const std::string& part, const Vector3& at_m, double length_m,
                   PlanCheck& result) {
    result.unseen_m += length_m;
    if (plan_.site.assumes_free) return;
    findings.add(ViolationKind::unseen, track, part, at_m, 0, 0,
                 knows_free_space_
                     ? "is in space that no beam has crossed; plan again, scan that space, or give `assumes_free` if "
                       "you know that it is empty"
                     : "is in a site that does not tell free space from unseen; give the mesh or the scans as `site`, "
                       "or give `assumes_free` if you know that all which looks empty is");
  }

  const site::Geometry& site_;
  const FlightPlan& plan_;
  double voxel_m_;
  RawSurface surface_;
  std::optional<SeenSpace> seen_;
  bool knows_free_space_ = false;
};

std::vector<Violation> gravest_first(Findings findings) {
  std::vector<Violation> violations = std::move(findings).violations();
  std::ranges::stable_sort(violations, {}, [](const Violation& violation) {
    return std::pair(violation.kind,
                     violation.kind == ViolationKind::fence ? -violation.distance_m : violation.distance_m);
  });
  return violations;
}

void add_warnings(const site::Geometry& site, const FlightPlan& plan, const std::vector<Track>& tracks,
                  PlanCheck& result) {
  constexpr double kToleranceM = 0.1;
  if (result.is_safe() && result.min_clearance_m < plan.drone.planned_clearance_m() - kToleranceM) {
    result.warnings.push_back(
        fmt::format("at {:.2f} the plan has {:.2f} m of clearance, and not the {:.2f} m that it asks for",
                    fmt::join(result.closest_m, ", "), result.min_clearance_m, plan.drone.planned_clearance_m()));
  }
  if (plan.site.assumes_free && result.unseen_m > 0) {
    result.warnings.push_back(fmt::format(
        "{:.1f} m of the flight lie in space that no beam has crossed, which is assumed to be free", result.unseen_m));
  }
  if (!plan.on_ground && !std::ranges::all_of(tracks, &Track::takes_off))
    result.warnings.emplace_back("the plan starts and ends in the air, so no take-off or landing is checked");
  if (site.kind == SiteKind::mesh && result.min_clearance_m > 10 * kReachM)
    result.warnings.emplace_back("the site has nothing near the plan; are both in the same frame?");
}

}  // namespace

PlanCheck check_plan(const Site& site, const FlightPlan& plan, const Job& job) {
  const site::Geometry& raw = site.geometry();
  std::vector<Track> tracks = tracks_of(plan);
  SiteCheck check(raw, plan, places_of(tracks, raw.bounds_m.min().z()), job);
  PlanCheck result;
  for (Track& track : tracks) {
    check.find_grounds(track);
    check.check_route(track, result);
    for (std::size_t end = 0; end < 2 && track.takes_off; ++end) check.check_column(track, end, result);
  }
  check_limits_and_meetings(plan, tracks, check.findings);
  result.violations = gravest_first(std::move(check.findings));
  add_warnings(raw, plan, tracks, result);
  return result;
}

std::vector<ClearanceProfile> clearance_along(const Site& site, const FlightPlan& plan,
                                              const std::vector<Vector3>& camera_m, const std::vector<Vector3>& lamp_m,
                                              const Job& job) {
  const auto route_of = [](const std::vector<Vector3>& path_m) {
    return Route{.legs = {{path_m}}, .way_home = {{path_m.back()}}, .ground_m = path_m.front().z()};
  };
  FlightPlan flown{.site = plan.site, .drone = plan.drone, .cameras = {route_of(camera_m)}};
  if (!lamp_m.empty()) flown.lamp = route_of(lamp_m);
  const std::vector<Track> tracks = tracks_of(flown);
  SiteCheck check(site.geometry(), flown, places_of(tracks, 0), job);
  PlanCheck result;
  for (const Track& track : tracks) check.check_route(track, result);
  return std::move(result.profiles);
}

std::vector<Violation> check_without_site(const FlightPlan& plan) {
  Findings findings;
  check_limits_and_meetings(plan, tracks_of(plan), findings);
  return gravest_first(std::move(findings));
}

std::string summary_of(const std::vector<Violation>& violations) {
  const std::size_t others = violations.size() - 1;
  return violations.front().message +
         (others == 0 ? "" : fmt::format(" ({} more fault{})", others, others == 1 ? "" : "s"));
}

}  // namespace check

PlanCheck check_plan(const Site& site, const FlightPlan& plan, const Context& context) {
  return check::check_plan(site, plan, Job(context));
}

}  // namespace vestige
