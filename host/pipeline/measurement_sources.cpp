#include "host/pipeline/measurement_sources.h"

#include <fmt/core.h>

#include <utility>

#include "host/io/pose/assign_poses.h"
#include "host/io/rig/depth_frames.h"
#include "host/io/rig/rig_recording.h"
#include "host/pipeline/scan_set.h"
#include "host/scan/downsample.h"
#include "host/scan/viewpoint.h"
#include "vestige/error.h"
#include "vestige/fusion.h"

namespace vestige::pipeline {
namespace {

/// Names those that have a pose, and returns their numbers with it.
std::vector<std::pair<std::size_t, Pose>> keep_posed(const std::vector<std::string>& names, const ScanPoses& poses,
                                                     MeasurementSource& source, std::vector<std::string>& warnings) {
  std::vector<std::pair<std::size_t, Pose>> posed;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (const std::optional<Pose>& pose = poses[i]) {
      posed.emplace_back(i, *pose);
      source.names.push_back(names[i]);
    } else {
      warnings.push_back(names[i] + " has no pose, and is left out");
    }
  }
  return posed;
}

/// Whether its rays may start at its origin.
bool casts_rays(const Cloud& cloud, const Pose& pose, const std::string& name, std::vector<std::string>& warnings) {
  constexpr std::size_t kFewestToTell = 1000;
  constexpr double kLongestRangeM = 1000;
  constexpr const char* kMend = "; give scans in their own frames, with `poses`";
  if (cloud.points_m.size() < kFewestToTell && scan::middle_of(cloud.points_m).norm() < kLongestRangeM) return true;
  const scan::ScanOrigin origin = scan::origin_of_scan(cloud.points_m, pose);
  if (origin == scan::ScanOrigin::far_off) {
    warnings.push_back(name + " lies far from its origin, so its scanner's place is lost and it clears no space" +
                       kMend);
    return false;
  }
  if (origin == scan::ScanOrigin::doubtful)
    warnings.push_back(name + " seems not to have been taken from its origin, so its rays may clear what is not free" +
                       kMend);
  return true;
}

MeasurementSource scan_source(const std::vector<Path>& paths, const MapBuildOptions& options,
                              std::vector<std::string>& warnings) {
  const auto scans = std::make_shared<ScanSet>(ScanInput{paths, options.columns});
  MeasurementSource source{.files = scans->files()};
  const auto posed = keep_posed(scans->labels(), scans->poses(options.poses), source, warnings);
  if (posed.size() > 1 &&
      std::ranges::all_of(posed, [](const auto& entry) { return entry.second.isApprox(Pose::Identity()); }))
    warnings.emplace_back(
        "the scans have no poses, so all are taken from one place; give `poses`, as 'vestige scan register' writes "
        "them");
  source.read = [scans, posed, &warnings](std::size_t i) {
    const auto& [index, pose] = posed[i];
    const std::shared_ptr<const Cloud> cloud = scans->read(index);
    std::ranges::move(std::exchange(scans->warnings, {}), std::back_inserter(warnings));
    Measurement measurement{.points_m = cloud->points_m, .colors = {cloud->colors.begin(), cloud->colors.end()}};
    if (casts_rays(*cloud, pose, scans->facts(index).label(), warnings)) measurement.sensor_m = pose.translation();
    for (Vector3& point_m : measurement.points_m) point_m = pose * point_m;
    return measurement;
  };
  return source;
}

MeasurementSource frame_source(io::DepthRecording recording, const Path& folder, const MapBuildOptions& options,
                               std::vector<std::string>& warnings) {
  recording.unit_m = options.depth_unit_m.value_or(recording.unit_m);
  if (recording.unposed_frames > 0)
    warnings.push_back(
        fmt::format("{} frames of {} have no pose, and are left out", recording.unposed_frames, folder.string()));
  MeasurementSource source{.reads_in_parallel = true};
  for (const io::DepthFrame& frame : recording.frames) source.names.push_back(frame.depth.string());
  source.read = [recording = std::move(recording)](std::size_t i) {
    return io::read_depth_frame(recording, recording.frames[i]);
  };
  return source;
}

MeasurementSource rig_source(const Path& folder, const MapBuildOptions& options, const Context& context,
                             std::vector<std::string>& warnings) {
  RigRecording input = options.rig;
  input.folder = folder;
  const auto recording = std::make_shared<io::Recording>(input, false, warnings);
  const Path poses = options.poses.empty() ? folder / "poses.txt" : options.poses;
  MeasurementSource source{.files = recording->files()};
  const auto posed =
      keep_posed(recording->frame_names(), io::poses_for(recording->frame_names(), poses, warnings), source, warnings);
  source.read = [recording, posed, fusion = std::make_shared<SensorFusion>(Rig{recording->cameras()}, context),
                 &warnings](std::size_t i) {
    fusion->set_frame(recording->read(posed[i].first, warnings));
    return fusion->measurement(posed[i].second);
  };
  return source;
}

}  // namespace

std::vector<MeasurementSource> open_measurements(const MapBuildOptions& options, const Context& context,
                                                 std::vector<std::string>& warnings) {
  if (options.rig.rig.empty() && !options.rig.paths.empty()) throw InputError("`paths` needs `rig`");
  std::vector<MeasurementSource> sources;
  std::vector<Path> scans;
  for (const Path& path : options.paths) {
    if (!options.rig.rig.empty()) {
      sources.push_back(rig_source(path, options, context, warnings));
    } else if (auto recording = io::open_depth_recording(path, options.poses, options.lens, warnings)) {
      sources.push_back(frame_source(std::move(*recording), path, options, warnings));
    } else {
      scans.push_back(path);
    }
  }
  if (!scans.empty()) sources.push_back(scan_source(scans, options, warnings));
  if (sources.size() > 1 && !options.poses.empty())
    throw InputError(
        "`poses` serves one folder of frames, or any number of scans; build the others with `adds_to_output`");
  return sources;
}

}  // namespace vestige::pipeline
