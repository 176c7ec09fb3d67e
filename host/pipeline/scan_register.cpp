#include <algorithm>

#include "host/base/outputs.h"
#include "host/base/text.h"
#include "host/io/cloud/three_dtk.h"
#include "host/io/image/png.h"
#include "host/io/pose/three_dtk_pose.h"
#include "host/pipeline/scan_plan.h"
#include "host/pipeline/scan_starts.h"
#include "host/report/register_html.h"
#include "host/scan/register.h"
#include "vestige/error.h"

namespace vestige {
namespace {

std::vector<scan::ReducedScan> reduce_all(pipeline::ScanSet& scans, const pipeline::ScanPoses& starts,
                                          const RegisterOptions& options, pipeline::PlanOutline& outline,
                                          const Job& job) {
  std::vector<scan::ReducedScan> reduced(scans.size());
  scans.for_all_at_once(job, [&](std::size_t i, const Cloud& cloud) {
    const scan::ReducedScan& scan = reduced[i] = pipeline::reduce_scan(cloud, starts, i, options);
    if (options.start == StartChoice::panorama && scans.size() > 1 && scan.landmarks.points_m.empty())
      fail(scans.facts(i).label(),
           "gives no panorama: it needs intensity or colour, seen from one station; leave out `start`");
    outline.add(i, scan.points_m, scan.scanner_m);
  });
  return reduced;
}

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

RegisterReport report_of(const pipeline::ScanSet& scans, scan::Registration registration,
                         const Pose& frame_from_world) {
  RegisterReport report{.links = std::move(registration.links),
                        .rejected = std::move(registration.rejected),
                        .pairs_tried = registration.pairs_tried,
                        .warnings = scans.warnings};
  for (std::size_t i = 0; i < scans.size(); ++i) {
    const std::optional<Pose>& pose = registration.world_from_scan[i];
    report.scans.push_back(
        {scans.facts(i), pose ? std::optional(frame_from_world * *pose) : std::nullopt, registration.reasons[i]});
  }
  if (registration.world != 0)
    report.warnings.push_back("the first scan fits nowhere, so the world is " +
                              in_quotes(scans.facts(registration.world).label()));
  for (ScanLink& link : report.links) {
    link.free_motions = scan::transformed(link.free_motions, frame_from_world);
    if (link.free_motions.empty() || link.start == Start::neighbours) continue;
    report.warnings.push_back(
        "the surfaces that " + in_quotes(scans.facts(link.source).label()) + " shares with " +
        in_quotes(scans.facts(link.target).label()) + " cannot measure " + describe(link.free_motions) +
        "; that part comes from " +
        (link.start == Start::panorama ? "the panoramas" : "the starting poses, or from other links"));
  }
  return report;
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
  std::vector<Path> entries = {"poses.json", "report.html", "floorplan.png"};
  if (!options.merged.empty()) {
    expect_extension(entries.emplace_back(options.merged), io::kWrittenCloudExtensions, "the merged cloud");
    if (entries.back().has_parent_path()) fail(options.merged, "`merged` takes a name without a folder");
  }
  pipeline::ScanSet scans(input);
  const pipeline::ScanPoses starts = pipeline::starting_poses(scans, options);
  if (options.keeps_frame && !starts.front())
    fail(scans.facts(0).label(), "has no starting pose, which `keeps_frame` needs");
  const kernels::Backend& backend = job.backend(scans.warnings);
  Outputs outputs(scans.files({options.poses, options.odometry, options.mount}));
  const Path folder = outputs.add_folder(output_folder, entries);
  const std::vector<Path> frames = frames_names(scans);
  const Path frames_folder = outputs.add_folder(output_folder / "frames", frames);

  job.start("read scans");
  pipeline::PlanOutline outline(scans.size());
  scan::Registration registration = scan::register_scans(reduce_all(scans, starts, options, outline, job),
                                                         {.metric = options.metric,
                                                          .uses_features = options.start != StartChoice::panorama,
                                                          .tries_all_pairs = options.tries_all_pairs,
                                                          .first_is_world = options.keeps_frame,
                                                          .seed = run.seed,
                                                          .on_stage = run.on_stage},
                                                         backend);
  RegisterReport report = report_of(scans, std::move(registration),
                                    options.keeps_frame ? starts.front().value_or(Pose::Identity()) : Pose::Identity());
  report.device = backend.kind;

  job.start("write results");
  pipeline::ScanPoses poses(scans.size());
  std::ranges::transform(report.scans, poses.begin(), &RegisteredScan::world_from_scan);
  io::CloudLayout layout = scans.layout(poses);
  layout.allows_floats = layout.fits_floats();
  const auto merged = options.merged.empty() ? nullptr : io::cloud_writer(folder / options.merged, layout);
  scan::FloorPlan plan = outline.plan(poses, 0);
  scans.for_each(poses, job, [&](std::size_t scan, const Cloud& cloud, const Pose& pose) {
    if (merged) merged->add(cloud, pose, scans.facts(scan).short_name());
    plan.add(cloud.points_m, pose);
    io::write_frames(frames_folder / frames[scan], pose);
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
