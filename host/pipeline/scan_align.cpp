#include <fmt/core.h>

#include "host/io/pose/pose_file.h"
#include "host/pipeline/scan_set.h"
#include "host/scan/prepared_scan.h"
#include "vestige/error.h"

namespace vestige {

AlignReport align_clouds(const Cloud& source, const Cloud& target, const Pose& guess, IcpMetric metric,
                         const RunOptions& run) {
  const Job job(run);
  geometry::check_cloud(source);
  geometry::check_cloud(target);
  if (!io::rigid_pose(guess.matrix())) throw InputError("ICP's guess must be a rotation and a translation");
  AlignReport report;
  const std::vector<scan::PreparedScan> scans = scan::prepare(
      {scan::reduce(source, std::nullopt, job.backend()), scan::reduce(target, std::nullopt, job.backend())},
      job.backend(report.warnings));
  const Pose source_from_middle(Eigen::Translation3d{scans[0].middle_m});
  const Pose target_from_middle(Eigen::Translation3d{scans[1].middle_m});
  const auto [icp, degeneracy, brightness_sigma_m] = scan::align_scans(
      scans[0], scans[1], target_from_middle.inverse() * guess * source_from_middle,
      {.metric = metric, .is_final = true, .texture_reach_m = scans[1].far_icp_options().max_distance_m});
  return {target_from_middle * icp.target_from_source * source_from_middle.inverse(),
          icp.stop,
          icp.iterations,
          icp.system.overlap,
          icp.system.residual_m,
          brightness_sigma_m ? std::vector<FreeMotion>() : scan::transformed(degeneracy.directions, target_from_middle),
          report.warnings};
}

AlignReport align_scans(const ScanInput& source_and_target, const std::filesystem::path& guess, IcpMetric metric,
                        const RunOptions& run) {
  pipeline::ScanSet scans(source_and_target);
  if (scans.size() != 2)
    throw InputError(fmt::format("ICP takes two scans, and these files hold {}; use 'scan register'", scans.size()));
  const auto pose_of = [&](std::size_t scan) { return scans.facts(scan).file_from_scan.value_or(Pose::Identity()); };
  const Pose start = guess.empty() ? pose_of(1).inverse() * pose_of(0) : io::read_pose(guess, scans.warnings);
  const auto source = scans.read(0);
  AlignReport report = align_clouds(*source, *scans.read(1), start, metric, run);
  report.warnings.insert(report.warnings.end(), scans.warnings.begin(), scans.warnings.end());
  return report;
}

}  // namespace vestige
