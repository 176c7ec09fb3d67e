#include <fmt/core.h>

#include "host/base/job.h"
#include "host/base/json.h"
#include "host/base/outputs.h"
#include "host/io/pose/carmen.h"
#include "host/io/pose/trajectory.h"
#include "host/link/mavlink_team.h"
#include "host/locate/monte_carlo.h"
#include "host/pipeline/flight_site.h"
#include "host/report/plan_html.h"
#include "host/pipeline/read_site.h"
#include "host/plan/path/viewing.h"
#include "host/report/html.h"
#include "host/report/sheet.h"

namespace vestige {
namespace pipeline {
namespace {

long count_of(const Localization& result, Fix fix) { return std::ranges::count(result.scans, fix, &LocatedScan::fix); }

/// A ground robot's scanner stays at one height, which its log cannot tell.
void cut_at_scanner(SiteSurface& site, const LocalizeOptions& options) {
  constexpr double kHalfBandM = 0.08;
  if (std::ranges::all_of(site.surface, [](const Surfel& surfel) { return surfel.position_m.z() == 0; })) return;
  if (!options.height_m)
    throw InputError("a CARMEN log has no height; give the scanner's z in the site with `height_m`");
  const double z_m = *options.height_m - site.origin_m.z();
  std::erase_if(site.surface, [&](const Surfel& surfel) {
    return std::abs(surfel.position_m.z() - z_m) > std::max(kHalfBandM, surfel.radius_m) ||
           std::abs(surfel.normal.z()) > 0.7;
  });
  if (site.surface.empty()) throw InputError("the site has no wall at `height_m`");
  site.origin_m.z() = *options.height_m;
  for (Surfel& surfel : site.surface) {
    surfel.position_m.z() = surfel.normal.z() = 0;
    surfel.normal.normalize();
  }
}

/// It takes a few poor scans to know that it is lost, and afterwards those can be struck too.
void backdate_losses(std::vector<LocatedScan>& scans) {
  for (std::size_t i = scans.size() - 1; i > 0; --i) {
    if (scans[i].fix == Fix::lost && scans[i - 1].fix == Fix::tracking && scans[i - 1].fit < locate::kPoorFit)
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

std::string trajectory_text(const Localization& result) {
  std::vector<std::pair<double, Pose>> poses;
  for (const LocatedScan& scan : result.scans) {
    const LevelPose& pose = scan.site_from_vehicle;
    if (scan.fix == Fix::tracking)
      poses.emplace_back(scan.time_s, Eigen::Translation3d(pose.position_m) * pose.rotation());
  }
  return io::trajectory_text(poses);
}

std::string track_picture(const Localization& result, const SiteSurface& site) {
  std::vector<std::vector<Vector3>> runs_m(1);
  std::vector<Vector3> ends_m;
  Vector3 eye_m(0, 0, -INFINITY);
  for (const LocatedScan& scan : result.scans) {
    if (scan.fix == Fix::tracking) {
      eye_m.z() =
          std::max(eye_m.z(), runs_m.back().emplace_back(scan.site_from_vehicle.position_m - site.origin_m).z());
    } else if (!runs_m.back().empty()) {
      ends_m.push_back(runs_m.back().back());
      runs_m.emplace_back();
    }
  }
  eye_m.z() = std::isfinite(eye_m.z()) ? eye_m.z() + 0.01 : 0.01;
  std::vector<Vector3> points_m(site.surface.size());
  std::ranges::transform(site.surface, points_m.begin(), &Surfel::position_m);
  const report::Sheet sheet = report::sheet_for(plan::look_at(eye_m, eye_m - Vector3::UnitZ()), points_m, 0.05);
  report::Overlay overlay =
      sheet.overlay(report::depth_picture(sheet, points_m, 1.5 * site.surface.front().radius_m, 8));
  for (const std::vector<Vector3>& run_m : runs_m) overlay.add_line(run_m, "camera");
  for (const Vector3& end_m : ends_m) overlay.add_dot(end_m, 6, "target");
  if (!runs_m.front().empty()) overlay.add_dot(runs_m.front().front(), 6, "station");
  return overlay.svg("The track in the site, from above");
}

std::string localization_page(const Localization& result, const SiteSurface& site) {
  std::string body = "<h1>Localisation</h1>";
  body += report::html_notes(result.shortfalls, result.warnings);
  const auto fact = [&](std::string_view name, Fix fix) {
    return report::html_fact(name, std::to_string(count_of(result, fix)));
  };
  body += fmt::format(R"(<dl class="facts">{}{}{}</dl>)", fact("Scans tracked", Fix::tracking),
                      fact("Searching", Fix::searching), fact("Lost", Fix::lost));
  body += report::html_figure(
      track_picture(result, site),
      "From above, with x to the right and y up. The track starts at the green dot, and is lost at a pink one.");
  return report::html_page("Localisation", body, "");
}

}  // namespace
}  // namespace pipeline

Localization localize(const std::filesystem::path& log, const LocalizeOptions& options,
                      const std::filesystem::path& output_folder, const RunOptions& run) {
  using namespace pipeline;
  if (!(options.odometry_error >= 0 && options.odometry_error <= 1))
    throw InputError("`odometry_error` must be from 0 to 1");
  if (options.start && !(options.start->spread_m > 0 && options.start->spread_m <= 1000))
    throw InputError("`spread_m` must be above 0, and at most 1000");
  const Job job(run);
  Localization result;
  const kernels::Backend& backend = job.backend(result.warnings);
  result.device = backend.kind;
  const bool is_tlog = extension_of(log) == ".tlog";
  std::vector<LaserScan> scans =
      is_tlog ? link::scans_in_tlog(log, options.system, options.mounts) : std::vector<LaserScan>();
  if (!is_tlog)
    std::ranges::transform(io::read_carmen(log, result.warnings), std::back_inserter(scans), &io::CarmenScan::scan);
  job.start("read site");
  SiteSurface site = read_site_surface(options.site, backend, result.warnings);
  if (!is_tlog || options.height_m) cut_at_scanner(site, options);
  site.files.push_back(log);
  Outputs outputs(site.files);
  const Path folder = outputs.add_folder(output_folder, {"index.html", "trajectory.tum", "localization.json"});
  locate::LocatorMap map =
      blaming(options.site.files.front(), [&] { return locate::LocatorMap(site.surface, backend); });
  std::optional<RoughPose> start = options.start;
  if (start) start->position_m -= site.origin_m;
  if (start && map.is_flat()) start->position_m.z() = 0;
  if (start && map.bounds_m().exteriorDistance(start->position_m) > start->spread_m + 50)
    throw InputError("`start` lies far outside the site; give it in the site's frame");

  job.start("localise");
  locate::Localizer localizer(map, {start, options.odometry_error}, run.seed);
  for (const LaserScan& scan : scans) {
    result.scans.emplace_back(localizer.update(scan)).site_from_vehicle.position_m += site.origin_m;
    job.progress(static_cast<double>(result.scans.size()), static_cast<double>(scans.size()));
  }
  backdate_losses(result.scans);
  note_gaps(result);
  write_file(folder / "index.html", localization_page(result, site));
  write_file(folder / "trajectory.tum", trajectory_text(result));
  write_file(folder / "localization.json", to_json(result));
  outputs.commit();
  return result;
}

std::string to_json(const Localization& localization) {
  using namespace pipeline;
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
  return text_of({{"tracked", count_of(localization, Fix::tracking)},
                  {"searching", count_of(localization, Fix::searching)},
                  {"lost", count_of(localization, Fix::lost)},
                  {"device", localization.device},
                  {"warnings", localization.warnings},
                  {"shortfalls", localization.shortfalls},
                  {"scans", std::move(scans)}});
}

}  // namespace vestige
