#include <algorithm>

#include "host/base/outputs.h"
#include "host/base/text.h"
#include "host/io/cloud/three_dtk.h"
#include "host/io/image/png.h"
#include "host/io/pose/three_dtk_pose.h"
#include "host/pipeline/scan_plan.h"
#include "host/pipeline/scan_starts.h"
#include "host/report/register_html.h"
#include "host/scan/register_clouds.h"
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

}  // namespace

std::vector<std::string> RegisterReport::shortfalls() const {
  std::vector<std::string> sentences;
  for (const RegisteredScan& scan : scans) {
    if (!scan.world_from_scan)
      sentences.push_back("scan " + printable(scan.facts.label()) + " is not placed: " + scan.reason);
  }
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
  pipeline::ScanSet scans(input, {.detail = options.merged.empty() ? io::Detail::geometry : io::Detail::everything});
  const pipeline::ScanPoses starts = pipeline::starting_poses(scans, options);
  const kernels::Backend& backend = job.backend(scans.warnings);
  Outputs outputs(scans.files({options.poses, options.odometry, options.mount}));
  const bool is_named = !options.merged.empty() && options.merged != RegisterOptions().merged;
  const Path folder = outputs.add_folder(output_folder, entries, std::vector<Path>(is_named ? 1 : 0, options.merged));
  const std::vector<Path> frames = frames_names(scans);
  const Path frames_folder = folder / "frames";
  if (std::error_code error; !std::filesystem::create_directory(frames_folder, error))
    fail_to_write(frames_folder, error.value());

  pipeline::PlanOutline outline(scans.size());
  const Registration registration = scan::register_clouds(
      scans.source(),
      {options.start, starts, options.projection, options.metric, options.tries_all_pairs, options.keeps_frame}, job,
      [&](std::size_t i, const scan::ReducedScan& scan) { outline.add(i, scan.points_m, scan.scanner_m); });
  const pipeline::ScanPoses& poses = registration.poses;
  RegisterReport report{backend.kind,  {}, registration.links, registration.rejected, registration.pairs_tried,
                        scans.warnings};
  for (std::size_t i = 0; i < scans.size(); ++i)
    report.scans.push_back({scans.facts(i), poses[i], registration.reasons[i]});
  std::ranges::copy(registration.warnings, std::back_inserter(report.warnings));

  job.start("write results");
  scans.warnings.clear();
  // The user's `source_crs` for the starting poses says nothing of a world that has left them.
  if (!options.keeps_frame) scans.forget_system_of_poses();
  const std::optional<io::Crs> system =
      scans.system_at(poses, options.keeps_frame ? "; if the starting poses are in one, give it as `source_crs`"
                                                 : "; `keeps_frame` keeps it");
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
    if (merged) merged->add(scan, placement);
    plan.add(scan.cloud.points_m, placement.file_from_scan);
    io::write_frames(frames_folder / frames[placement.station], placement.file_from_scan);
  });
  if (merged) merged->close();
  const std::string plan_png = io::encode_png(plan.render(report.links));
  write_file(folder / "floorplan.png", plan_png);
  write_file(folder / "report.html", report::register_page(report, plan_png));
  write_file(folder / "poses.json", to_json(report));
  outputs.commit();
  return report;
}

}  // namespace vestige
