#include "host/base/json.h"
#include "host/base/outputs.h"
#include "host/feed/broadcast.h"
#include "host/feed/find_topics.h"
#include "host/io/pose/carmen.h"
#include "host/io/pose/trajectory.h"
#include "host/link/mavlink_team.h"
#include "host/pipeline/localize_feed.h"
#include "host/pipeline/sensor_json.h"
#include "host/report/localization_html.h"

namespace vestige {
namespace {

std::string trajectory_text(const Localization& result) {
  std::vector<std::pair<double, Pose>> poses;
  for (const LocatedScan& scan : result.scans) {
    if (scan.fix == Fix::tracking) poses.emplace_back(scan.time_s, pipeline::pose_of(scan));
  }
  return io::trajectory_text(poses);
}

/// Its scans, and whether the odometry is inertial.
link::LoggedScans read_log(const Path& log, const LocalizeOptions& options, std::vector<std::string>& warnings) {
  if (extension_of(log) == ".tlog") return link::scans_in_tlog(log, options.system, options.mounts);
  link::LoggedScans logged;
  for (io::CarmenScan& one : io::read_carmen(log, warnings)) {
    for (Vector3& end_m : one.scan.ends_m) end_m = options.mounts.body_from_laser * end_m;
    logged.scans.push_back(std::move(one.scan));
  }
  return logged;
}

Localization localize_feed(feed::Feed& feed, const LocalizeOptions& options, const LocalizerOptions& localizing,
                           const locate::SiteSurface& surface, const Job& job) {
  std::optional<feed::PointTopic> points;
  std::optional<feed::GivenPoses> odometry;
  feed.prepare([&] {
    points = feed::find_points(feed, {.is_depth_alone = true}, true);
    if (!points) feed::fail_for_want_of(feed, "point clouds, depth images or laser scans");
    odometry = feed::GivenPoses::find(feed, points->topic, feed::GivenPoses::Want::smooth);
  });
  // Where tf does not say how the sensor is turned, the options may.
  if (points->body_from_sensor.isApprox(Pose::Identity()))
    points->body_from_sensor.linear() = options.mounts.body_from_laser.toRotationMatrix();
  pipeline::FeedLocalizer localizer(*points, odometry, surface, options.site.files.front(), localizing, job);
  feed::Broadcast broadcast(options.sensors, feed.source().name);
  broadcast.send_map(feed.need(points->topic).time_s, [&] {
    Cloud cloud;
    for (const Surfel& surfel : surface.surface) cloud.points_m.emplace_back(surfel.position_m + surface.origin_m);
    return cloud;
  });
  job.start("localise");
  feed.start(points->topic, {}, odometry ? odometry->odometry_topic() : "");
  while (const auto frame = feed.next([&](const SensorMessage& lead) { return localizer.motion().is_ready(lead); })) {
    Sweep sweep = points->sweep_of(frame->lead);
    if (const std::optional<Pose> pose = localizer.update(frame->lead.time_s, sweep))
      broadcast.send_pose(frame->lead.time_s, *pose);
    feed.note_done(*frame);
  }
  Localization result = localizer.conclude(job);
  result.sensors = feed.finish(result.warnings);
  if (result.sensors->frames == 0) feed.fail_for_want_of_frames();
  if (result.scans.empty()) feed.fail(result.shortfalls.back());
  return result;
}

}  // namespace

Localization localize(const std::filesystem::path& log, const LocalizeOptions& options,
                      const std::filesystem::path& output_folder, const RunOptions& run) {
  LocalizerOptions localizing{options.start, options.odometry_error, options.height_m};
  locate::check_localizer(localizing);
  locate::check_mounts(options.mounts);
  const Job job(run);
  std::vector<std::string> warnings;
  job.backend(warnings);
  std::optional<feed::Feed> feed;
  if (std::error_code ignored; feed::is_stream(log) || std::filesystem::is_directory(log, ignored)) {
    feed::expect_roles(options.sensors, std::string(feed::kPointRoles) + " depth");
    feed.emplace(feed::open_source({{log}, {}, options.sensors}, job), options.sensors, job);
  } else {
    feed::expect_no_sensor_options(options.sensors, "a log");
  }
  const auto [scans, was_sent_poses] = feed ? link::LoggedScans() : read_log(log, options, warnings);
  localizing.is_inertial = was_sent_poses;
  job.start("read site");
  std::vector<Path> inputs = feed ? feed->source().files : std::vector{log};
  const locate::SiteSurface surface = pipeline::read_surface(options.site, options.height_m, job, inputs, warnings);
  if (!feed && extension_of(log) != ".tlog" && !surface.is_flat())
    throw InputError("a CARMEN log has no height; give the scanner's z in the site with `height_m`");
  Outputs outputs(inputs);
  const Path folder = outputs.add_folder(output_folder, {"index.html", "trajectory.tum", "localization.json"});
  Localization result =
      feed ? localize_feed(*feed, options, localizing, surface, job)
           : locate::SiteLocalizer(surface, options.site.files.front(), localizing, job).localize(scans, job);
  result.warnings.insert(result.warnings.begin(), warnings.begin(), warnings.end());
  write_file(folder / "index.html", report::localization_page(result, surface));
  write_file(folder / "trajectory.tum", trajectory_text(result));
  write_file(folder / "localization.json", to_json(result));
  outputs.commit();
  return result;
}

std::string to_json(const Localization& localization) {
  constexpr std::array kStates = {"searching", "tracking", "lost"};
  Json scans = Json::array();
  for (const LocatedScan& scan : localization.scans) {
    const bool is_known = scan.fix == Fix::tracking;
    scans.push_back({{"time_s", scan.time_s},
                     {"state", kStates.at(static_cast<int>(scan.fix))},
                     {"position_m", is_known ? list_of(scan.site_from_vehicle.position_m) : Json()},
                     {"yaw_deg", is_known ? Json(degrees(scan.site_from_vehicle.yaw_rad)) : Json()},
                     {"fit", scan.fit},
                     {"deviation_m", is_known ? Json(scan.deviation_m) : Json()}});
  }
  return text_of({{"tracked", locate::count_of(localization, Fix::tracking)},
                  {"searching", locate::count_of(localization, Fix::searching)},
                  {"lost", locate::count_of(localization, Fix::lost)},
                  {"fits_better_mirrored", localization.fits_better_mirrored},
                  {"device", localization.device},
                  {"warnings", localization.warnings},
                  {"shortfalls", localization.shortfalls},
                  {"sensors", or_null(localization.sensors, pipeline::json_of)},
                  {"scans", std::move(scans)}});
}

}  // namespace vestige
