#include "host/base/json.h"
#include "host/base/outputs.h"
#include "host/io/pose/carmen.h"
#include "host/io/pose/trajectory.h"
#include "host/link/mavlink_team.h"
#include "host/pipeline/read_site.h"
#include "host/report/localization_html.h"

namespace vestige {
namespace {

std::string trajectory_text(const Localization& result) {
  std::vector<std::pair<double, Pose>> poses;
  for (const LocatedScan& scan : result.scans) {
    const LevelPose& pose = scan.site_from_vehicle;
    if (scan.fix == Fix::tracking)
      poses.emplace_back(scan.time_s, Eigen::Translation3d(pose.position_m) * pose.rotation());
  }
  return io::trajectory_text(poses);
}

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

/// Adds the files that it reads.
locate::SiteSurface read_surface(const LocalizeOptions& options, const Job& job, std::vector<Path>& files,
                                 std::vector<std::string>& warnings) {
  const std::vector<Path>& given = options.site.files;
  const pipeline::StoredSite stored = given.size() == 1 && io::has_carmen_extension(given.front())
                                          ? pipeline::StoredSite{site_of_log(given.front(), job, warnings), given}
                                          : pipeline::read_site(options.site, job);
  std::ranges::copy(stored.files, std::back_inserter(files));
  std::ranges::copy(stored.site.warnings(), std::back_inserter(warnings));
  return locate::surface_of(stored.site, options.height_m, job);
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
  const bool is_tlog = extension_of(log) == ".tlog";
  auto [scans, was_sent_poses] =
      is_tlog ? link::scans_in_tlog(log, options.system, options.mounts) : link::LoggedScans();
  localizing.is_inertial = was_sent_poses;
  if (!is_tlog) {
    for (io::CarmenScan& logged : io::read_carmen(log, warnings)) {
      for (Vector3& end_m : logged.scan.ends_m) end_m = options.mounts.body_from_laser * end_m;
      scans.push_back(std::move(logged.scan));
    }
  }
  job.start("read site");
  std::vector<Path> inputs = {log};
  const locate::SiteSurface surface = read_surface(options, job, inputs, warnings);
  if (!is_tlog && !surface.is_flat())
    throw InputError("a CARMEN log has no height; give the scanner's z in the site with `height_m`");
  Outputs outputs(inputs);
  const Path folder = outputs.add_folder(output_folder, {"index.html", "trajectory.tum", "localization.json"});
  Localization result =
      locate::SiteLocalizer(surface, options.site.files.front(), localizing, job).localize(scans, job);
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
                  {"scans", std::move(scans)}});
}

}  // namespace vestige
