#include "host/pipeline/scan_starts.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/outputs.h"
#include "host/geometry/se3.h"
#include "host/io/pose/assign_poses.h"
#include "host/io/pose/wheel_log.h"
#include "host/scan/odometry.h"
#include "vestige/error.h"

namespace vestige {
namespace pipeline {
namespace {

ScanPoses poses_from_wheels(ScanSet& scans, const Path& file) {
  const io::WheelLog log = io::read_wheel_log(file);
  const std::vector<Pose> track = scan::integrate_odometry(log.odometry);
  std::vector<io::NamedPose> stops;
  for (std::size_t i = 0; i < track.size(); ++i) {
    if (!log.odometry.readings[i].scan.empty()) stops.push_back({log.odometry.readings[i].scan, track[i]});
  }
  return io::assign_poses(scans.labels(), stops, log.table, scans.warnings, scans.own_names());
}

}  // namespace

ScanPoses starting_poses(ScanSet& scans, const RegisterOptions& options) {
  const bool is_given = !options.poses.empty() || !options.odometry.empty();
  const bool uses_poses = options.start == StartChoice::automatic || options.start == StartChoice::poses;
  if (!options.poses.empty() && !options.odometry.empty()) throw InputError("give `poses` or `odometry`, not both");
  if (!is_given && !options.mount.empty()) throw InputError("`mount` needs a tracker's `poses`, or `odometry`");
  if (is_given && !uses_poses) throw InputError("`start` panorama and `start` features use no `poses` or `odometry`");
  ScanPoses poses(scans.size());
  if (is_given) {
    poses = options.poses.empty() ? poses_from_wheels(scans, options.odometry) : scans.poses_in(options.poses);
    const Pose mount = options.mount.empty() ? Pose::Identity() : io::read_pose(options.mount, scans.warnings);
    for (std::optional<Pose>& pose : poses) {
      if (pose) *pose = *pose * mount;
    }
  }
  for (std::size_t scan = 0; scan < scans.size() && uses_poses; ++scan) {
    const ScanFacts& facts = scans.facts(scan);
    if (!is_given)
      poses[scan] =
          facts.file_from_scan || facts.index ? facts.file_from_scan : io::read_pose_beside(facts.file, scans.warnings);
  }
  return poses;
}

}  // namespace pipeline

MountReport calibrate_mount(const std::filesystem::path& marker_poses, const std::filesystem::path& scanner_poses,
                            const std::filesystem::path& output) {
  constexpr double kOddErrorM = 0.05;
  constexpr double kOddErrorRad = radians(1);
  expect_extension(output, {".txt"}, "the mount's file");
  std::vector<std::string> warnings;
  const std::vector<io::NamedPose> of_scanner = io::read_poses(scanner_poses, warnings).poses;
  std::vector<std::string> names(of_scanner.size());
  std::ranges::transform(of_scanner, names.begin(), &io::NamedPose::name);
  const pipeline::ScanPoses of_marker = io::poses_for(names, marker_poses, warnings);
  std::vector<Pose> mounts;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::optional<Pose>& marker = of_marker[i];
    const std::optional<Pose>& scanner = of_scanner[i].pose;
    // The paper's eq. 7 has the factors the other way round, which holds only while the marker does not turn.
    if (marker && scanner) mounts.push_back(marker->inverse() * *scanner);
  }
  if (mounts.empty()) fail(scanner_poses, "holds only null poses");
  MountReport report{scan::mean_mount(mounts), {}, warnings};
  for (const Pose& mount : mounts) {
    const auto& pair = report.pairs.emplace_back(
        MountReport::Pair{(mount.translation() - report.marker_from_scanner.translation()).norm(),
                          geometry::angle_between(mount, report.marker_from_scanner)});
    if (pair.error_m < kOddErrorM && pair.error_rad < kOddErrorRad) continue;
    report.warnings.push_back(
        fmt::format("pair {} is {:.3f} m and {:.2f} degrees from the mean; check that both files are in the tracker's "
                    "frame and in one order",
                    report.pairs.size() - 1, pair.error_m, degrees(pair.error_rad)));
  }
  Outputs outputs({marker_poses, scanner_poses});
  io::write_pose_matrix(outputs.add_file(output), report.marker_from_scanner);
  outputs.commit();
  return report;
}

}  // namespace vestige
