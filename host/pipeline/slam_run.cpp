#include <fmt/core.h>

#include <chrono>

#include "host/base/job.h"
#include "host/base/json.h"
#include "host/base/outputs.h"
#include "host/geometry/se3.h"
#include "host/io/image/grey_image.h"
#include "host/io/pose/trajectory.h"
#include "host/io/rig/stereo_recording.h"
#include "host/pipeline/slam_files.h"
#include "host/report/html.h"
#include "host/report/slam_html.h"
#include "host/slam/system.h"
#include "kernels/runtime/alongside.h"

namespace vestige {
namespace pipeline {
namespace {

/// One thread tracks while the others read and describe the next frames. The lead outlasts a keyframe's mapping.
void track_recording(const io::StereoRecording& recording, slam::System& system, const Job& job) {
  const std::vector<io::StereoFiles>& frames = recording.frames;
  const auto describe = [&](std::size_t i) {
    const GreyImage left = io::read_grey(frames[i].left, recording.rig.left);
    return system.describe(left, io::read_grey(frames[i].right, recording.rig.right));
  };
  kernels::for_each_ahead(frames.size(), 8 + std::size_t{2} * kernels::thread_count(), describe,
                          [&](std::size_t i, const StereoFeatures& features) {
                            blaming(frames[i].left, [&] { return system.track(frames[i].time_s, features); });
                            job.progress(static_cast<double>(i + 1), static_cast<double>(frames.size()));
                          });
}

/// EuRoC's own truth is of the body, and a user's may be of the camera. The orientations tell which.
std::optional<report::EvaluatedTrajectory> evaluate_trajectory(const SlamMap& map, const io::Trajectory& truth,
                                                               const std::optional<Pose>& body_from_left) {
  report::EvaluatedTrajectory evaluated;
  std::vector<Pose> estimates;
  for (const TimedPose& one : map.trajectory) {
    const std::optional<Pose> pose = io::pose_at(truth, one.time_s);
    if (!pose) continue;
    evaluated.times_s.push_back(one.time_s);
    evaluated.truth_from_cameras.push_back(*pose);
    estimates.push_back(one.map_from_camera);
  }
  if (estimates.empty()) return std::nullopt;
  const auto misfit = [&](const Pose& truth_from_left) {
    double sum = 0;
    for (std::size_t i = 1; i < estimates.size(); ++i) {
      const Pose ours = estimates[i / 2].inverse() * estimates[i];
      const Pose theirs = (evaluated.truth_from_cameras[i / 2] * truth_from_left).inverse() *
                          evaluated.truth_from_cameras[i] * truth_from_left;
      sum += geometry::rotation_angle(ours.inverse() * theirs) + (ours.translation() - theirs.translation()).norm();
    }
    return sum;
  };
  const bool is_of_body = body_from_left && misfit(*body_from_left) < misfit(Pose::Identity());
  if (is_of_body)
    for (Pose& pose : evaluated.truth_from_cameras) pose = pose * *body_from_left;
  evaluated.comparison = slam::compare_trajectories(estimates, evaluated.truth_from_cameras);
  evaluated.comparison.error.truth_is_of_body = is_of_body;
  return evaluated;
}

void note_losses(const io::StereoRecording& recording, SlamReport& report) {
  const std::vector<TimedPose>& trajectory = report.maps.front().trajectory;
  if (trajectory.size() == report.frames) return;
  std::size_t first = 0;
  while (first < trajectory.size() && trajectory[first].frame == first) ++first;
  std::string text =
      fmt::format("{} of the {} frames have no pose in the map; the first is {}", report.frames - trajectory.size(),
                  report.frames, recording.frames[first].left.filename().string());
  std::size_t elsewhere = 0;
  for (std::size_t i = 1; i < report.maps.size(); ++i) elsewhere += report.maps[i].trajectory.size();
  if (elsewhere > 0)
    text += fmt::format("; {} of them make maps of their own that never met it, in other-maps", elsewhere);
  report.shortfalls.push_back(std::move(text));
}

/// A frame alone has no pose to speak of, unless it is all there is.
std::vector<SlamMap> maps_to_keep(const slam::System& system) {
  std::vector<SlamMap> maps = slam::by_size(system.maps());
  while (maps.size() > 1 && maps.back().trajectory.size() == 1) maps.pop_back();
  for (SlamMap& map : maps) std::erase_if(map.points, [](const SlamPoint& point) { return !point.is_confirmed; });
  return maps;
}

std::vector<Path> inputs_of(const io::StereoRecording& recording, const Path& truth) {
  std::vector<Path> inputs = recording.calibration;
  inputs.insert(inputs.end(), {truth, recording.frames.front().left, recording.frames.front().right});
  return inputs;
}

}  // namespace
}  // namespace pipeline

SlamReport run_slam(const SlamJobOptions& options, const std::filesystem::path& output_folder, const RunOptions& run) {
  using namespace pipeline;
  const auto start = std::chrono::steady_clock::now();
  const Job job(run);
  SlamReport report;
  const kernels::Backend& backend = job.backend(report.warnings);
  report.device = backend.kind;
  const io::StereoRecording recording = io::open_stereo_recording(options, report.warnings);
  report.frames = recording.frames.size();
  report.video_s = recording.frames.back().time_s - recording.frames.front().time_s;
  const io::Trajectory truth = options.truth.empty()
                                   ? io::Trajectory()
                                   : io::read_trajectory(options.truth, report.warnings, recording.listed_times_s);
  if (!truth.empty() && std::ranges::none_of(recording.frames, [&](const auto& frame) {
        return io::pose_at(truth, frame.time_s).has_value();
      }))
    fail(
        options.truth,
        fmt::format("has no pose at the time of any frame: it runs from {:.3f} to {:.3f} s, and they start at {:.3f} s",
                    truth.begin()->first, truth.rbegin()->first, recording.frames.front().time_s));
  Outputs outputs(inputs_of(recording, options.truth));
  const Path folder = outputs.add_folder(
      output_folder, {"trajectory.tum", "map.ply", "other-maps/", "trajectory.svg", "index.html", "slam.json"});
  slam::check_options(options.slam);
  const auto system = blaming(recording.calibration.back(), [&] {
    return std::make_unique<slam::System>(recording.rig, options.slam, backend, run.seed);
  });
  job.start("track");
  track_recording(recording, *system, job);
  job.start("adjust");
  system->refine();
  report.maps = maps_to_keep(*system);
  report.wall_s = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  if (report.maps.empty()) {
    report.shortfalls = {"no frame has a pose: " + system->trouble()};
    return report;
  }
  note_losses(recording, report);
  const std::optional<report::EvaluatedTrajectory> evaluated =
      evaluate_trajectory(report.maps.front(), truth, recording.body_from_left);
  if (evaluated) report.error = evaluated->comparison.error;
  if (!evaluated && !truth.empty())
    report.warnings.emplace_back("the truth has no pose at the time of any frame that was placed");
  for (std::size_t i = 0; i < report.maps.size(); ++i) {
    const Path map_folder = i == 0 ? folder : folder / "other-maps" / std::to_string(i);
    std::filesystem::create_directories(map_folder);
    write_slam_map(map_folder, report.maps[i]);
  }
  const std::string plot = report::trajectory_plot(report.maps.front(), evaluated);
  write_file(folder / "trajectory.svg", report::svg_file(plot));
  write_file(folder / "index.html", report::slam_page(report, plot, evaluated));
  write_file(folder / "slam.json", to_json(report));
  outputs.commit();
  return report;
}

std::string to_json(const SlamReport& report) {
  using namespace pipeline;
  const SlamMap none;
  const SlamMap& map = report.maps.empty() ? none : report.maps.front();
  Json loops = Json::array();
  for (const SlamLoop& loop : map.loops)
    loops.push_back({{"frame", loop.frame}, {"earlier_frame", loop.earlier_frame}});
  const auto error = [](const TrajectoryError& it) {
    return Json{{"rms_m", it.rms_m},
                {"largest_m", it.largest_m},
                {"standing_still_rms_m", it.standing_still_rms_m},
                {"compared", it.compared},
                {"truth_is_of_body", it.truth_is_of_body}};
  };
  return text_of({{"frames", report.frames},
                  {"tracked", map.trajectory.size()},
                  {"points", map.points.size()},
                  {"maps", report.maps.size()},
                  {"error", or_null(report.error, error)},
                  {"video_s", report.video_s},
                  {"wall_s", report.wall_s},
                  {"device", report.device},
                  {"warnings", report.warnings},
                  {"shortfalls", report.shortfalls},
                  {"loops", std::move(loops)},
                  {"keyframes", map.keyframes}});
}

}  // namespace vestige
