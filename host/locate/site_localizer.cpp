#include "host/locate/site_localizer.h"

#include <fmt/core.h>

#include "host/base/file.h"
#include "host/base/require.h"
#include "host/geometry/cloud.h"
#include "host/site/geometry.h"

namespace vestige {
namespace locate {
namespace {

/// It takes a few poor scans to know that it is lost, and afterwards those can be struck too.
void backdate_losses(std::vector<LocatedScan>& scans) {
  for (std::size_t i = scans.size() - 1; i > 0; --i) {
    if (scans[i].fix == Fix::lost && scans[i - 1].fix == Fix::tracking && scans[i - 1].fit < kPoorFit)
      scans[i - 1].fix = Fix::lost;
  }
}

void note_gaps(Localization& result) {
  const auto first = std::ranges::find(result.scans, Fix::tracking, &LocatedScan::fix);
  const auto lost = std::ranges::find(result.scans, Fix::lost, &LocatedScan::fix);
  if (first == result.scans.end()) {
    result.shortfalls.emplace_back(
        "it never found its place: the scans fit no place of the site, or several; try `start`");
    return;
  }
  if (first != result.scans.begin())
    result.warnings.push_back(fmt::format("it found its place at scan {}", first - result.scans.begin() + 1));
  if (lost == result.scans.end()) return;
  result.shortfalls.push_back(fmt::format(
      "it was lost for {} of the {} scans, first at scan {}{}", count_of(result, Fix::lost), result.scans.size(),
      lost - result.scans.begin() + 1, result.scans.back().fix == Fix::lost ? ", and is lost at the end" : ""));
}

std::optional<RoughPose> local_start(std::optional<RoughPose> start, const Vector3& origin_m, const LocatorMap& map) {
  if (!start) return start;
  start->position_m -= origin_m;
  if (map.is_flat()) start->position_m.z() = 0;
  require(map.bounds_m().exteriorDistance(start->position_m) <= start->spread_m + 50,
          "`start` lies far outside the site; give it in the site's frame");
  return start;
}

}  // namespace

long count_of(const Localization& result, Fix fix) { return std::ranges::count(result.scans, fix, &LocatedScan::fix); }

void check_localizer(const LocalizerOptions& options) {
  require(options.odometry_error >= 0 && options.odometry_error <= 1, "`odometry_error` must be from 0 to 1");
  require(!options.start || (options.start->spread_m > 0 && options.start->spread_m <= 1000),
          "`spread_m` must be above 0, and at most 1000");
}

void check_mounts(const SensorMounts& mounts) {
  require(std::abs(mounts.body_from_laser.norm() - 1) < 1e-3, "`mounts.body_from_laser` must be a unit quaternion");
}

SiteLocalizer::SiteLocalizer(const SiteSurface& surface, const std::string& name, const LocalizerOptions& options,
                             const Job& job)
    : origin_m_(surface.origin_m),
      map_(blaming(name, [&] { return LocatorMap(surface.surface, job.backend()); })),
      options_{.start = local_start(options.start, origin_m_, map_),
               .odometry_error = options.odometry_error,
               .drift_m = options.is_inertial ? kInertialDriftM : kUsualDriftM},
      filter_(map_, options_, job.seed()),
      mirror_(map_, options_, job.seed()) {}

LocatedScan SiteLocalizer::update(const LaserScan& scan, bool may_search) {
  LocatedScan located = filter_.update(scan, may_search);
  located.site_from_vehicle.position_m += origin_m_;
  return located;
}

LocatedScan SiteLocalizer::update(double time_s, const std::vector<Vector3>& points_m, const Pose& odometry_from_body,
                                  bool may_search) {
  LocatedScan located = filter_.update(leveller_.level(time_s, points_m, odometry_from_body), may_search);
  leveller_.refine(located);
  located.site_from_vehicle.position_m += origin_m_;
  if (located.site_from_body) located.site_from_body->translation() += origin_m_;
  return located;
}

LocatedScan SiteLocalizer::update_and_watch(const LaserScan& scan) {
  LocatedScan located = update(scan);
  mirror_.update(scan, located);
  return located;
}

Localization SiteLocalizer::localize(const std::vector<LaserScan>& scans, const Job& job) {
  job.start("localise");
  std::vector<LocatedScan> located;
  for (const LaserScan& scan : scans) {
    located.push_back(update_and_watch(scan));
    job.progress(static_cast<double>(located.size()), static_cast<double>(scans.size()));
  }
  return conclude(std::move(located), job);
}

Localization SiteLocalizer::conclude(std::vector<LocatedScan> scans, const Job& job) const {
  Localization result{std::move(scans), job.backend().kind};
  if (!result.scans.empty()) backdate_losses(result.scans);
  result.fits_better_mirrored = mirror_.fits_better();
  if (mirror_.fits_better()) {
    result.warnings.emplace_back(kFitsMirrored);
    result.shortfalls.emplace_back("the trajectory cannot be trusted, since the scans fit better mirrored");
  }
  note_gaps(result);
  if (!gpu_fault().empty()) result.warnings.push_back(gpu_fault());
  return result;
}

}  // namespace locate

struct [[gnu::visibility("hidden")]] Localizer::State {
  State(const Site& site, const LocalizerOptions& options, const Job& job)
      : context(job.context()),
        localizer(locate::surface_of(site, options.height_m, job), site.geometry().name, options, job) {}

  Context context;
  locate::SiteLocalizer localizer;
};

Localizer::Localizer(const Site& site, const LocalizerOptions& options, const Context& context) {
  locate::check_localizer(options);
  state_ = std::make_shared<State>(site, options, Job(context));
}

std::string Localizer::gpu_fault() const { return state_->localizer.gpu_fault(); }

LocatedScan Localizer::update(double time_s, const std::vector<Vector3>& points_m, const Pose& odometry_from_body,
                              bool may_search) {
  require(std::isfinite(time_s) &&
              std::ranges::all_of(points_m, [](const Vector3& point_m) { return point_m.allFinite(); }),
          "a sweep must be finite; leave out the beams that did not come back");
  geometry::check_pose(odometry_from_body);
  const Job job(state_->context);
  return state_->localizer.update(time_s, points_m, odometry_from_body, may_search);
}

LocatedScan Localizer::update(const LaserScan& scan, bool may_search) {
  const auto is_finite = [](const Vector3& point_m) { return point_m.allFinite(); };
  require(std::isfinite(scan.time_s + scan.odometry.yaw_rad) && is_finite(scan.odometry.position_m) &&
              std::ranges::all_of(scan.ends_m, is_finite) && std::ranges::all_of(scan.vertical_m, is_finite),
          "a laser scan must be finite; leave out the beams that did not come back");
  const Job job(state_->context);
  return state_->localizer.update(scan, may_search);
}

}  // namespace vestige
