#include "host/pipeline/localize_feed.h"

#include <fmt/core.h>

#include "host/io/pose/carmen.h"
#include "host/pipeline/read_site.h"

namespace vestige::pipeline {
namespace {

/// The scans of a CARMEN log, drawn at their poses.
Site site_of_log(const Path& file, const Job& job, std::vector<std::string>& warnings) {
  auto cloud = std::make_shared<Cloud>();
  for (const auto& [scan, pose] : io::read_carmen(file, warnings)) {
    for (const Vector3& end_m : scan.ends_m) cloud->points_m.push_back(pose * end_m);
  }
  if (cloud->points_m.empty()) fail(file, "has no beam that came back");
  for (Vector3& point_m : cloud->points_m) point_m.z() = cloud->points_m.front().z();
  return Site::from_scans({{file}, [cloud](std::size_t /*index*/) { return cloud; }}, {Pose::Identity()}, {},
                          job.context());
}

LocalizerOptions drifting_fast_if(bool is_so, LocalizerOptions options) {
  options.is_inertial = is_so;
  return options;
}

}  // namespace

locate::SiteSurface read_surface(const SiteSource& site, std::optional<double> height_m, const Job& job,
                                 std::vector<Path>& files, std::vector<std::string>& warnings) {
  const std::vector<Path>& given = site.files;
  const StoredSite stored = given.size() == 1 && io::has_carmen_extension(given.front())
                                ? StoredSite{site_of_log(given.front(), job, warnings), given}
                                : read_site(site, job);
  std::ranges::copy(stored.files, std::back_inserter(files));
  std::ranges::copy(stored.site.warnings(), std::back_inserter(warnings));
  return locate::surface_of(stored.site, height_m, job);
}

Pose pose_of(const LocatedScan& scan) {
  return scan.site_from_body.value_or(Eigen::Translation3d(scan.site_from_vehicle.position_m) *
                                      scan.site_from_vehicle.rotation());
}

/// Its own odometry knows nothing of a motion along a wall or a corridor.
FeedLocalizer::FeedLocalizer(const feed::PointTopic& points, std::optional<feed::GivenPoses> odometry,
                             const locate::SiteSurface& surface, const std::string& site_name, LocalizerOptions options,
                             const Job& job)
    : points_(points),
      motion_(points, std::move(odometry), {.starts_anew_if_lost = true}, job.context()),
      localizer_(surface, site_name, drifting_fast_if(!motion_.given(), std::move(options)), job) {
  if (points.kind == SensorKind::range_scan && !surface.is_flat())
    throw InputError(points.topic +
                     " is a 2D scan, and has no height; give the scanner's z in the site with `height_m`");
}

std::optional<Pose> FeedLocalizer::update(double time_s, Sweep& sweep) {
  const std::optional<Pose> odometry_from_sensor = motion_.follow(time_s, sweep);
  if (!odometry_from_sensor) {
    ++without_odometry_;
    return std::nullopt;
  }
  // A flat site is a section at the sensor's height.
  Pose body_from_sensor = points_.body_from_sensor;
  if (localizer_.is_flat()) body_from_sensor.translation().z() = 0;
  const Pose odometry = *odometry_from_sensor * body_from_sensor.inverse();
  std::vector<Vector3> points_m = sweep.cloud.points_m;
  for (Vector3& point_m : points_m) point_m = body_from_sensor * point_m;
  if (points_.kind == SensorKind::range_scan) {
    LaserScan scan{time_s, {odometry.translation(), std::atan2(odometry(1, 0), odometry(0, 0))}, std::move(points_m)};
    for (Vector3& end_m : scan.ends_m) end_m.z() = 0;
    scans_.push_back(localizer_.update_and_watch(scan));
  } else {
    scans_.push_back(localizer_.update(time_s, points_m, odometry));
  }
  return scans_.back().fix == Fix::tracking ? std::optional(pose_of(scans_.back())) : std::nullopt;
}

Localization FeedLocalizer::conclude(const Job& job) {
  const std::size_t all = scans_.size() + without_odometry_;
  Localization result = localizer_.conclude(std::move(scans_), job);
  if (without_odometry_ > 0) {
    (10 * without_odometry_ > all ? result.shortfalls : result.warnings)
        .push_back(fmt::format("{} of {} messages of {} are left out: {}", without_odometry_, all, points_.topic,
                               motion_.given() ? motion_.given()->description() + " has no pose at their times"
                                               : "they have too few points"));
  }
  return result;
}

}  // namespace vestige::pipeline
