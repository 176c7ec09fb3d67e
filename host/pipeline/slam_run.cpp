#include <fmt/core.h>

#include <chrono>

#include "host/base/job.h"

#include "host/base/outputs.h"
#include "host/geometry/se3.h"

#include "host/feed/broadcast.h"
#include "host/feed/find_topics.h"
#include "host/geometry/cloud.h"
#include "host/io/pose/trajectory.h"
#include "host/io/rig/stereo_recording.h"
#include "host/pipeline/sensor_json.h"
#include "host/pipeline/slam_feed.h"
#include "host/pipeline/slam_files.h"
#include "host/report/html.h"
#include "host/report/slam_html.h"
#include "host/sense/frames.h"
#include "host/sense/pixels.h"

namespace vestige {
namespace pipeline {
namespace {

/// What is kept of each frame.
struct SlamFrames {
  std::vector<double> times_s;
  std::map<std::size_t, std::string> names;  // Of the first, and of those that had no pose in the first map.
};

/// Published poses are in a frame with z up, which is the first camera's turned so.
SlamFrames track_feed(feed::Feed& feed, const feed::StereoTopics& stereo, SlamFeed& slam) {
  constexpr std::size_t kMostNames = 1000;
  const auto broadcast = std::make_shared<feed::Broadcast>(feed.options(), feed.source().name);
  const auto last_s = std::make_shared<std::atomic<double>>(0);
  const Pose upright = sense::body_from_optical();
  if (*broadcast) {
    slam.system().on_mapped = [=](const std::function<Cloud()>& points) {
      broadcast->send_map(*last_s, [&] {
        Cloud cloud;
        geometry::append(cloud, points(), upright);
        return cloud;
      });
    };
  }
  SlamFrames frames;
  slam.start();
  slam.track_all([&](const SlamFeed::Pair& pair, const SlamFix& fix) {
    const SensorMessage& left = pair.frame.lead;
    frames.times_s.push_back(*last_s = left.time_s);
    if ((pair.number == 0 || !fix.map_from_camera) && frames.names.size() < kMostNames)
      frames.names[pair.number] = is_file(left.name) ? Path(left.name).filename().string() : left.name;
    if (fix.map_from_camera) broadcast->send_pose(left.time_s, upright * *fix.map_from_camera * upright.inverse());
    feed.note_done(pair.frame);
    broadcast->send_image("left", left.time_s,
                          [&] { return sense::rgb_of(sense::sensor_image(stereo.images_of(pair.frame)[0])); });
  });
  return frames;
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

void note_losses(const SlamFrames& frames, SlamReport& report) {
  const std::vector<TimedPose>& trajectory = report.maps.front().trajectory;
  if (trajectory.size() == report.frames) return;
  std::size_t first = 0;
  while (first < trajectory.size() && trajectory[first].frame == first) ++first;
  std::string text = fmt::format(
      "{} of the {} frames have no pose in the map; the first is {}", report.frames - trajectory.size(), report.frames,
      frames.names.contains(first) ? frames.names.at(first) : fmt::format("at {:.3f} s", frames.times_s[first]));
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

/// A folder's own list of times numbers the rows of KITTI's truth, where its images may be only some.
feed::Source open_stereo(const SlamJobOptions& options, const Job& job, std::vector<double>& listed_times_s,
                         std::vector<std::string>& warnings) {
  if (feed::is_stream(options.dataset)) {
    std::vector<Path> paths = {options.dataset};
    if (!options.right_folder.empty()) paths.push_back(options.right_folder);
    return feed::open_source({paths, {}, options.sensors}, job);
  }
  const io::StereoRecording recording = io::open_stereo_recording(options, warnings);
  listed_times_s = recording.listed_times_s;
  return feed::stereo_folder_source(recording);
}

/// Throws InputError if a recording has no frame within it.
io::Trajectory read_truth(const Path& file, feed::Feed& feed, const std::string& topic,
                          std::vector<double> listed_times_s, std::vector<std::string>& warnings) {
  if (file.empty()) return {};
  const std::set<double> times_s = feed.source().is_live() ? std::set<double>() : feed.stamps_of(topic);
  if (listed_times_s.empty()) listed_times_s.assign(times_s.begin(), times_s.end());
  io::Trajectory truth = io::read_trajectory(file, warnings, listed_times_s);
  if (!times_s.empty() &&
      std::ranges::none_of(times_s, [&](double time_s) { return io::pose_at(truth, time_s).has_value(); }))
    fail(file, fmt::format(
                   "has no pose at the time of any frame: it runs from {:.3f} to {:.3f} s, and they start at {:.3f} s",
                   truth.begin()->first, truth.rbegin()->first, *times_s.begin()));
  return truth;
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
  feed::expect_roles(options.sensors, "left right");
  std::vector<double> listed_times_s;
  feed::Feed feed(open_stereo(options, job, listed_times_s, report.warnings), options.sensors, job);
  feed::StereoTopics stereo;
  feed.prepare([&] {
    const std::optional<feed::StereoTopics> found =
        feed::find_stereo(feed, feed::is_stream(options.dataset) ? options.rig : Path());
    if (!found) feed::fail_for_want_of(feed, "two topics of images that make a stereo pair");
    stereo = *found;
  });
  const io::Trajectory truth = read_truth(options.truth, feed, stereo.left, listed_times_s, report.warnings);
  std::vector<Path> inputs = feed.source().files;
  inputs.insert(inputs.end(), {options.truth, options.rig});
  Outputs outputs(inputs);
  const Path folder = outputs.add_folder(
      output_folder, {"trajectory.tum", "map.ply", "other-maps/", "trajectory.svg", "index.html", "slam.json"});
  SlamFeed slam(feed, stereo, options.slam, job);
  job.start("track");
  const SlamFrames frames = track_feed(feed, stereo, slam);
  report.sensors = feed.finish(report.warnings);
  if (frames.times_s.empty()) feed.fail_for_want_of_frames();
  report.frames = frames.times_s.size();
  report.video_s = frames.times_s.back() - frames.times_s.front();
  job.start("adjust");
  slam.system().refine();
  report.maps = maps_to_keep(slam.system());
  report.rig = slam.judge_rig(report.warnings, report.shortfalls);
  report.wall_s = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  if (report.maps.empty()) {
    report.shortfalls.push_back("no frame has a pose: " + slam.system().trouble());
    return report;
  }
  note_losses(frames, report);
  const std::optional<report::EvaluatedTrajectory> evaluated =
      evaluate_trajectory(report.maps.front(), truth, stereo.body_from_left);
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
                  {"rig", {{"row_offset_px", report.rig.row_offset_px}, {"right_delay_s", report.rig.right_delay_s}}},
                  {"sensors", json_of(report.sensors)},
                  {"loops", std::move(loops)},
                  {"keyframes", map.keyframes}});
}

}  // namespace vestige
