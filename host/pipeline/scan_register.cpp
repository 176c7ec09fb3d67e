#include "host/pipeline/scan_register.h"

#include <algorithm>
#include <mutex>

#include "host/base/outputs.h"
#include "host/base/text.h"
#include "host/io/cloud/three_dtk.h"
#include "host/io/image/png.h"
#include "host/io/pose/assign_poses.h"
#include "host/io/pose/control_file.h"
#include "host/io/pose/three_dtk_pose.h"
#include "host/pipeline/scan_starts.h"
#include "host/scan/register_clouds.h"
#include "kernels/runtime/alongside.h"
#include "vestige/error.h"

namespace vestige {
namespace {

/// 3DTK's own scans keep their numbers.
std::vector<Path> frames_names(const pipeline::ScanSet& scans) {
  std::vector<Path> names;
  std::vector<Path> numbered;
  for (std::size_t i = 0; i < scans.size(); ++i) {
    const Path own = scans.facts(i).file.filename().replace_extension(".frames");
    if (scans.facts(i).format == "3DTK" && std::ranges::count(names, own) == 0) names.push_back(own);
    numbered.emplace_back(io::name_in_3dtk(i, ".frames"));
  }
  return names.size() == scans.size() ? names : numbered;
}

RegistrationOptions options_for(pipeline::ScanSet& scans, const pipeline::ScanPoses& starts,
                                const RegisterOptions& given, const Vector3& control_unit_m) {
  RegistrationOptions options{given.start,           starts,           given.projection, given.metric,
                              given.tries_all_pairs, given.keeps_frame};
  options.levelled = given.levelled;
  options.tolerance_m = given.tolerance_m;
  const io::ScanFinder find_scan = [labels = scans.labels(), own = scans.own_names()](const std::string& name) {
    return io::find_name(name, labels, own);
  };
  for (const NamedHint& hint : given.hints) {
    const std::optional<std::size_t> scan = find_scan(hint.scan);
    if (!scan)
      throw InputError("`hints`: " + in_quotes(hint.scan) + " is the name of none of the scans, or of several");
    options.hints.push_back({*scan, hint.position_m, hint.yaw_rad});
  }
  if (!given.point_pairs.empty())
    options.point_pairs = io::read_point_pairs(given.point_pairs, find_scan, scans.warnings);
  if (!given.control.empty())
    options.control = io::read_control(given.control, find_scan, scans.warnings, control_unit_m);
  for (const std::string& name : given.checks) {
    const auto point = std::ranges::find(options.control, name, &ControlPoint::name);
    if (point == options.control.end())
      throw InputError("`checks`: " + in_quotes(name) + " is the name of no point of the `control`");
    point->is_check = true;
  }
  return options;
}

/// With control, `crs` names its system, and the scans are read in their own.
std::optional<io::Crs> take_control_system(ScanInput& input, const RegisterOptions& options) {
  if (options.control.empty() || input.crs.empty()) return std::nullopt;
  io::Crs crs = pipeline::system_named(std::exchange(input.crs, ""), "crs");
  if (crs.kind == io::Crs::Kind::geographic || crs.kind == io::Crs::Kind::geocentric)
    throw InputError("`control` needs a `crs` with easting, northing and height, and " + printable(crs.name) +
                     " has none; project the points first");
  return crs;
}

}  // namespace

pipeline::RegisteredSet pipeline::register_set(ScanSet& scans, const CloudSource& clouds, const ScanPoses& starts,
                                               const RegisterOptions& options, const Job& job,
                                               const Vector3& control_unit_m) {
  RegisteredSet set{.outline = PlanOutline(scans.size())};
  std::mutex of_pictures;
  const Registration registration = scan::register_clouds(
      clouds, options_for(scans, starts, options, control_unit_m), job,
      [&](std::size_t i, const scan::ReducedScan& scan) { set.outline.add(i, scan.points_m, scan.scanner_m); },
      [&](const ScanLink& link, const Image& sections) {
        std::string png = io::encode_png(sections);
        const std::scoped_lock lock(of_pictures);
        set.pictures[{link.source, link.target}] = std::move(png);
      });
  set.report = {job.backend().kind,       {},
                registration.links,       registration.rejected,
                registration.pairs_tried, std::exchange(scans.warnings, {})};
  for (std::size_t i = 0; i < scans.size(); ++i)
    set.report.scans.push_back({scans.facts(i), registration.poses[i], registration.reasons[i]});
  std::ranges::copy(registration.warnings, std::back_inserter(set.report.warnings));
  set.report.verification = registration.verification;
  return set;
}

std::vector<std::string> RegisterReport::shortfalls() const {
  std::vector<std::string> sentences;
  for (const RegisteredScan& scan : scans) {
    if (!scan.world_from_scan)
      sentences.push_back("scan " + printable(scan.facts.label()) + " is not placed: " + scan.reason);
  }
  sentences.insert(sentences.end(), verification.failures.begin(), verification.failures.end());
  return sentences;
}

RegisterReport register_scans(const ScanInput& input, const std::filesystem::path& output_folder,
                              const RegisterOptions& options, const RunOptions& run) {
  const Job job(run);
  std::vector<Path> entries = {"poses.json", "report.html", "floorplan.png", "frames/"};
  if (!options.merged.empty()) {
    expect_extension(entries.emplace_back(options.merged), io::kWrittenCloudExtensions, "the merged cloud");
    if (entries.back().has_parent_path()) fail(options.merged, "`merged` takes a name without a folder");
  }
  ScanInput of_scans = input;
  std::optional<io::Crs> of_control = take_control_system(of_scans, options);
  pipeline::ScanSet scans(of_scans, {.detail = options.merged.empty() ? io::Detail::geometry : io::Detail::everything});
  const pipeline::ScanPoses starts = pipeline::starting_poses(scans, options);
  job.backend(scans.warnings);
  Outputs outputs(scans.files({options.poses, options.odometry, options.mount, options.point_pairs, options.control}));
  const bool is_named = !options.merged.empty() && options.merged != RegisterOptions().merged;
  const Path folder = outputs.add_folder(output_folder, entries, std::vector<Path>(is_named ? 1 : 0, options.merged));
  const std::vector<Path> frames = frames_names(scans);
  const Path frames_folder = folder / "frames";
  if (std::error_code error; !std::filesystem::create_directory(frames_folder, error))
    fail_to_write(frames_folder, error.value());

  const Vector3 unit_m =
      of_control ? Vector3(of_control->unit_size, of_control->unit_size, of_control->height_unit_m) : Vector3::Ones();
  pipeline::RegisteredSet registered = pipeline::register_set(scans, scans.source(), starts, options, job, unit_m);
  auto& [report, outline, pictures] = registered;
  pipeline::ScanPoses poses(scans.size());
  std::ranges::transform(report.scans, poses.begin(), &RegisteredScan::world_from_scan);

  job.start("write results");
  // The user's `source_crs` for the starting poses says nothing of a world that has left them.
  if (!options.keeps_frame) scans.forget_system_of_poses();
  if (of_control && report.verification.is_on_control) {
    if (!of_control->is_metric()) {
      of_control = io::crs_library().in_metres(*of_control, Vector3::Zero());
      report.warnings.push_back("`crs` is not in metres, so the result is in " + printable(of_control->name));
    }
    scans.set_system_of_poses(of_control->wkt);
  }
  const std::optional<io::Crs> system = scans.system_at(
      poses, options.keeps_frame
                 ? "; if the starting poses are in one, give it as `source_crs`"
                 : (options.control.empty() ? "; `keeps_frame` keeps it" : "; give that of the control as `crs`"));
  report.wkt = system ? system->wkt : "";
  report.input = scans.input();
  std::unique_ptr<io::CloudWriter> merged;
  if (!options.merged.empty()) {
    io::CloudLayout layout = scans.layout_for(options.merged, poses, system);
    layout.allows_floats = layout.fits_floats();
    merged = io::cloud_writer(folder / options.merged, layout);
    pipeline::warn_of_losses(options.merged, layout, scans.warnings);
  }
  std::ranges::copy(scans.warnings, std::back_inserter(report.warnings));
  scan::FloorPlan plan = outline.plan(poses, 0);
  scans.for_each_whole(poses, job, [&](const io::CloudFile& scan, const io::Placement& placement) {
    kernels::alongside(
        [&] {
          if (merged) merged->add(scan, placement);
        },
        [&] { plan.add(scan.cloud.points_m, placement.file_from_scan); });
    io::write_frames(frames_folder / frames[placement.station], placement.file_from_scan);
  });
  if (merged) merged->close();
  const std::string plan_png = io::encode_png(plan.render(report.links));
  write_file(folder / "floorplan.png", plan_png);
  write_file(folder / "report.html", report::register_page(report, plan_png, pictures));
  write_file(folder / "poses.json", to_json(report));
  outputs.commit();
  return std::move(report);
}

}  // namespace vestige
