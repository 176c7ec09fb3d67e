#include "host/pipeline/measurement_sources.h"

#include <fmt/core.h>

#include <utility>

#include "host/geometry/se3.h"
#include "host/io/pose/assign_poses.h"
#include "host/io/rig/depth_frames.h"
#include "host/io/rig/rig_recording.h"
#include "host/pipeline/measurement_feed.h"
#include "host/pipeline/scan_set.h"
#include "host/scan/downsample.h"
#include "host/scan/viewpoint.h"
#include "vestige/error.h"
#include "vestige/fusion.h"
#include "vestige/odometry.h"

namespace vestige::pipeline {
namespace {

/// Files that each have a pose.
class PosedFiles final : public MeasurementSource {
 public:
  using Read = std::function<Measurement(std::size_t index, const Pose& pose)>;

  PosedFiles(std::vector<Path> all_files, std::vector<std::string> names, ScanPoses poses, Read read, const Job& job,
             std::vector<std::string>& warnings)
      : names_(std::move(names)), poses_(std::move(poses)), read_(std::move(read)), job_(job) {
    files = std::move(all_files);
    for (std::size_t i = 0; i < names_.size(); ++i) {
      if (!poses_[i]) warnings.push_back(names_[i] + " has no pose, and is left out");
    }
  }

  std::optional<ComingMeasurement> next() override {
    while (next_ < names_.size() && !poses_[next_]) ++next_;
    if (next_ == names_.size()) return std::nullopt;
    job_.progress(static_cast<double>(next_), static_cast<double>(names_.size()));
    const std::size_t index = next_++;
    return ComingMeasurement{names_[index], [this, index] { return read_(index, poses_[index].value()); }};
  }

 private:
  std::vector<std::string> names_;
  ScanPoses poses_;
  Read read_;
  const Job& job_;
  std::size_t next_ = 0;
};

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

/// Whether scans without poses are one drive: lidar odometry follows it from each to the next, and finds it moving.
bool are_a_drive(ScanSet& scans, const Job& job) {
  constexpr std::size_t kFewestSweeps = 8, kMostTried = 200;
  if (scans.size() < kFewestSweeps) return false;
  LidarOdometry odometry({}, job.context());
  bool has_moved = false;
  for (std::size_t i = 0; i < std::min(scans.size(), kMostTried) && !(has_moved && i >= kFewestSweeps); ++i) {
    Sweep sweep{{scans.read(i)->points_m}};
    if (sweep.cloud.points_m.empty() || !scan::is_in_scanner_frame(sweep.cloud.points_m)) return false;
    const std::optional<Pose> pose = odometry.update(static_cast<double>(i) / 10, sweep).start_from_sensor;
    if (!pose) return false;
    has_moved = has_moved || !geometry::are_alike(*pose, Pose::Identity(), 0.3, radians(5));
  }
  return has_moved;
}

bool wants_messages(const MapBuildOptions& options) {
  const SensorOptions& sensors = options.sensors;
  return options.pose_source > PoseSource::given || !options.site.files.empty() || sensors.rate || sensors.publishes ||
         !sensors.record.empty() || !options.trajectory.empty();
}

std::unique_ptr<MeasurementSource> scan_source(const std::vector<Path>& paths, const MapBuildOptions& options,
                                               const Job& job, MapInfo& info) {
  if (wants_messages(options))
    return feed_measurements(feed::scan_folder_source(paths, options.columns), options, job, info);
  std::vector<std::string>& warnings = info.warnings;
  const auto scans =
      std::make_shared<ScanSet>(ScanInput{.paths = paths, .columns = options.columns, .sensors = options.sensors});
  const ScanPoses poses = scans->poses(options.poses);
  const auto is_at_origin = [](const std::optional<Pose>& pose) { return pose && pose->isApprox(Pose::Identity()); };
  if (std::ranges::count_if(poses, is_at_origin) > 1 &&
      std::ranges::all_of(poses, [&](const auto& pose) { return !pose || is_at_origin(pose); })) {
    if (options.poses.empty() && options.pose_source == PoseSource::automatic && are_a_drive(*scans, job))
      return feed_measurements(feed::scan_folder_source(paths, options.columns), options, job, info);
    warnings.emplace_back(
        "the scans have no poses, so all are taken from one place; give `poses`, as 'vestige scan register' writes "
        "them");
  }
  const auto read = [scans, &warnings](std::size_t index, const Pose& pose) {
    const std::shared_ptr<const Cloud> cloud = scans->read(index);
    std::ranges::move(std::exchange(scans->warnings, {}), std::back_inserter(warnings));
    Measurement measurement{.points_m = cloud->points_m, .colors = {cloud->colors.begin(), cloud->colors.end()}};
    if (casts_rays(*cloud, pose, scans->facts(index).label(), warnings)) measurement.sensor_m = pose.translation();
    for (Vector3& point_m : measurement.points_m) point_m = pose * point_m;
    return measurement;
  };
  return std::make_unique<PosedFiles>(scans->files(), scans->labels(), poses, read, job, warnings);
}

std::unique_ptr<MeasurementSource> depth_source(const io::DepthRecording& recording, const Path& folder,
                                                MapBuildOptions options, const Job& job, MapInfo& info) {
  const bool has_poses = std::ranges::any_of(
      recording.frames, [](const io::DepthFrame& frame) { return frame.world_from_camera.has_value(); });
  if (!has_poses &&
      (!options.poses.empty() || is_file(folder / "groundtruth.txt") || options.pose_source == PoseSource::given))
    fail(folder, is_file(folder / "depth.txt") ? "no depth frame has a pose at its time"
                                               : "no depth frame has a pose: add NAME.pose.txt, or give `poses`");
  io::DepthRecording frames = recording;
  frames.unit_m = options.depth_unit_m.value_or(recording.unit_m);
  options.depth_unit_m = options.sensors.record.empty() ? std::optional(frames.unit_m) : std::nullopt;
  options.poses.clear();
  return feed_measurements(feed::depth_folder_source(frames, options.depth_unit_m.has_value()), options, job, info);
}

std::unique_ptr<MeasurementSource> rig_source(const Path& folder, const MapBuildOptions& options, const Job& job,
                                              std::vector<std::string>& warnings) {
  RigRecording input = options.rig;
  input.folder = folder;
  const auto recording = std::make_shared<io::Recording>(input, false, warnings);
  const ScanPoses poses =
      io::poses_for(recording->frame_names(), options.poses.empty() ? folder / "poses.txt" : options.poses, warnings);
  const auto read = [recording, fusion = std::make_shared<SensorFusion>(Rig{recording->cameras()}, job.context()),
                     &warnings](std::size_t index, const Pose& pose) {
    fusion->set_frame(recording->read(index, warnings));
    return fusion->measurement(pose);
  };
  return std::make_unique<PosedFiles>(recording->files(), recording->frame_names(), poses, read, job, warnings);
}

bool has_depth_camera(const Path& rig) {
  return std::ranges::count(read_rig(rig).cameras, CameraKind::depth, &RigCamera::kind) > 0;
}

std::unique_ptr<MeasurementSource> folder_source(const Path& path, const MapBuildOptions& options, const Job& job,
                                                 MapInfo& info) {
  const Path& rig = options.rig.rig;
  if (io::is_stereo_folder(path) && (rig.empty() || !has_depth_camera(rig))) {
    MapBuildOptions calibrated = options;
    calibrated.rig = {};
    return feed_measurements(
        feed::stereo_folder_source(io::open_stereo_recording({.dataset = path, .rig = rig}, info.warnings)), calibrated,
        job, info);
  }
  if (!rig.empty() && wants_messages(options))
    return feed_measurements(feed::rig_folder_source({rig, path, options.rig.paths, options.rig.thermal}), options, job,
                             info);
  if (!rig.empty()) return rig_source(path, options, job, info.warnings);
  const auto recording = io::open_depth_recording(path, options.poses, options.lens, info.warnings);
  return recording ? depth_source(*recording, path, options, job, info) : nullptr;
}

}  // namespace

std::vector<std::unique_ptr<MeasurementSource>> open_measurements(const MapBuildOptions& options, const Job& job,
                                                                  MapInfo& info) {
  if (options.rig.rig.empty() && !options.rig.paths.empty()) throw InputError("`paths` needs `rig`");
  std::vector<std::unique_ptr<MeasurementSource>> sources;
  // A registration's poses name a bag's scans by their numbers, and not by their times.
  const bool has_named_poses =
      extension_of(options.poses) == ".json" || (!options.poses.empty() && is_folder(options.poses));
  if (!has_named_poses && std::ranges::all_of(options.paths, feed::is_stream)) {
    sources.push_back(
        feed_measurements(feed::open_source({options.paths, {}, options.sensors}, job), options, job, info));
    return sources;
  }
  std::vector<Path> scans;
  for (const Path& path : options.paths) {
    if (!sources.emplace_back(folder_source(path, options, job, info))) {
      sources.pop_back();
      scans.push_back(path);
    }
  }
  if (!scans.empty()) sources.push_back(scan_source(scans, options, job, info));
  if (sources.size() > 1 && !options.poses.empty())
    throw InputError(
        "`poses` serves one folder of frames, or any number of scans; build the others with `adds_to_output`");
  if (sources.size() > 1 && std::ranges::any_of(sources, &MeasurementSource::has_own_frame))
    throw InputError(
        "an input without poses gets a frame of its own, so it cannot go into one map with others; give it poses, or a "
        "`site`");
  return sources;
}

}  // namespace vestige::pipeline
