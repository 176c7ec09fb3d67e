#include "host/base/require.h"
#include "host/flight/unknown_site.h"
#include "host/io/cloud/cloud_writer.h"
#include "host/pipeline/flight_gear.h"
#include "host/pipeline/flight_record.h"
#include "host/pipeline/link_options.h"
#include "host/pipeline/slam_files.h"
#include "host/report/unknown_site_html.h"
#include "host/sim/unknown_site.h"

namespace vestige {

FlyReport fly_unknown_site(const UnknownSiteOptions& options, const FlyOptions& fly,
                           const std::filesystem::path& output_folder, const RunOptions& run) {
  using Want = feed::RangeFeedOptions::Want;
  const Job job(run);
  std::vector<std::string> warnings;
  job.backend(warnings);
  require(
      !fly.site && !fly.role && fly.radio.empty() && !fly.takes_scans && fly.lasers.empty() && fly.laser_logs.empty(),
      "a flight without a site takes no `site`, `role`, `radio`, `takes_scans` or `lasers`");
  FlightOptions flying = pipeline::flight_options_of(fly);
  const flight::UnknownScene scene(options, flying, job);
  FlyOptions linked = fly;
  linked.locate = scene.locate;
  pipeline::check_links(linked, false);
  const bool is_simulated = pipeline::is_simulated(fly);
  const SimulatorOptions simulator = pipeline::simulator_options_of(fly);
  require(is_simulated ? !fly.world.empty() : fly.sensors.size() == 1 && pipeline::is_ros2(fly.sensors.front()),
          is_simulated ? "the simulator needs a `world` for a flight without a site"
                       : "a flight without a site needs its camera, as `sensors` ros2://");
  std::optional<pipeline::FlightGear> gear;
  if (!is_simulated) gear.emplace(linked, false, std::nullopt, options.scanning ? Want::stereo : Want::depth);
  job.start("fly");
  pipeline::FlightJournal journal(output_folder, is_simulated);
  const Path stem = journal.log_stem();
  if (gear) gear->fit(flying, stem);
  flying = pipeline::journalled(flying, journal);
  UnknownSiteFlight flown =
      gear ? flight::fly_unknown(scene, scene.setup_for(flying, false, job), gear->team(), flying, job)
           : UnknownSiteFlight(sim::simulate_unknown(options, flying, simulator, job));
  FlyReport& report = flown.report;
  if (gear) gear->finish(report.warnings);
  report.warnings.insert(report.warnings.begin(), warnings.begin(), warnings.end());
  journal.collect(report);
  journal.write(report);
  pipeline::write_trajectories(stem, flown);
  if (!flown.found.points_m.empty()) io::write_cloud(output_folder / "map.ply", flown.found);
  if (!flown.model.points.empty()) pipeline::write_slam_map(output_folder, flown.model);
  write_file(output_folder / "flight.html", report::unknown_site_page(flown, options.target.box));
  return std::move(report);
}

}  // namespace vestige
