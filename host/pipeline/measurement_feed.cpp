#include "host/pipeline/measurement_feed.h"

#include <fmt/core.h>

#include "host/base/require.h"
#include "host/feed/find_topics.h"
#include "host/geometry/se3.h"
#include "host/pipeline/localize_feed.h"
#include "host/pipeline/slam_feed.h"
#include "host/sense/frames.h"
#include "host/sense/pixels.h"

namespace vestige::pipeline {
namespace {

/// What the two kinds of sensor share.
class FeedMeasurements : public MeasurementSource {
 public:
  FeedMeasurements(std::unique_ptr<feed::Feed> input, MapBuildOptions build, const Job& work, MapInfo& result)
      : feed(std::move(input)), options(std::move(build)), job(work), info(result) {
    name = feed->source().name;
    files = feed->source().files;
    may_read_ahead = !feed->is_live();
  }

  void note_done(const ComingMeasurement& measurement) final { feed->note_done(measurement.frame.value()); }

 protected:
  /// Given poses may end before the sensor does. A finder that loses its way has left a hole in the map.
  void conclude(const std::string& topic, const std::string& poses_from, bool are_given) {
    info.sensors = feed->finish(info.warnings);
    info.poses_from = poses_from;
    if (frames == 0) feed->fail_for_want_of_frames();
    if (unposed == frames) feed->fail(fmt::format("no message of {} has a pose in {}", topic, poses_from));
    if (unposed == 0) return;
    (!are_given && 20 * unposed > frames ? info.shortfalls : info.warnings)
        .push_back(fmt::format("{} frames of {} have no pose, and are left out{}", unposed, name,
                               are_given ? "" : fmt::format(": {} was lost on {}", poses_from, topic)));
  }

  std::unique_ptr<feed::Feed> feed;
  MapBuildOptions options;
  const Job& job;
  MapInfo& info;
  std::size_t frames = 0, unposed = 0;
};

class PointMeasurements final : public FeedMeasurements {
 public:
  PointMeasurements(std::unique_ptr<feed::Feed> input, feed::PointTopic points,
                    const std::optional<feed::GivenPoses>& given, const MapBuildOptions& build, const Job& work,
                    MapInfo& result)
      : FeedMeasurements(std::move(input), build, work, result), points_(std::move(points)) {
    if (points_.rig && !points_.rig->is_registered) fusion_.emplace(Rig{points_.rig->cameras}, job.context());
    if (options.site.files.empty()) {
      motion_.emplace(points_, given, LidarOdometryOptions(), job.context());
      has_own_frame = !given;
      return;
    }
    require(points_.kind != SensorKind::range_scan, "a 2D scan cannot be localised in a 3D site; give it poses");
    localizer_.emplace(points_, given, read_surface(options.site, std::nullopt, job, files, info.warnings),
                       options.site.files.front(), LocalizerOptions{options.start}, job);
  }

  void start(double /*voxel_m*/) override {
    feed->start(points_.topic, points_.rig ? points_.rig->others : std::vector<sense::Partner>(),
                motion().given() ? motion().given()->odometry_topic() : "");
  }

  std::optional<ComingMeasurement> next() override {
    while (std::optional<sense::Frame> frame =
               feed->next([&](const SensorMessage& lead) { return motion().is_ready(lead); })) {
      ++frames;
      const bool needs_points = !points_.rig || localizer_ || !motion().given();
      Sweep sweep = needs_points ? points_.sweep_of(frame->lead) : Sweep();
      std::optional<Pose> pose =
          localizer_ ? localizer_->update(frame->lead.time_s, sweep) : motion_->follow(frame->lead.time_s, sweep);
      if (pose && localizer_) pose = *pose * points_.body_from_sensor;
      if (pose)
        return ComingMeasurement{frame->lead.name, reader_of(*frame, std::move(sweep), *pose), std::move(frame), *pose,
                                 *pose * points_.body_from_sensor.inverse()};
      ++unposed;
    }
    return std::nullopt;
  }

  void finish() override {
    const std::optional<feed::GivenPoses>& given = motion().given();
    if (localizer_) {
      const Localization found = localizer_->conclude(job);
      std::ranges::copy(found.warnings, std::back_inserter(info.warnings));
      std::ranges::copy(found.shortfalls, std::back_inserter(info.shortfalls));
      if (unposed == frames && frames > 0) feed->fail(found.shortfalls.at(0));
    }
    conclude(points_.topic, localizer_ ? "the site" : (given ? given->description() : "lidar odometry"),
             given || localizer_);
    if (const std::size_t open = localizer_ ? 0 : motion().degenerate_sweeps; open > 0) {
      (5 * open > frames ? info.shortfalls : info.warnings)
          .push_back(fmt::format("{} of {} frames show too little to fix their poses, as in a corridor or before one "
                                 "wall, so the map may be "
                                 "stretched there; give `poses`, or record odometry too",
                                 open, frames));
    }
  }

 private:
  [[nodiscard]] const feed::SensorMotion& motion() const { return localizer_ ? localizer_->motion() : *motion_; }

  decltype(ComingMeasurement::read) reader_of(const sense::Frame& frame, Sweep sweep, const Pose& pose) {
    if (points_.rig && !fusion_) return [this, frame, pose] { return points_.rig->pixels_of(frame, pose); };
    Measurement measurement;
    if (fusion_) {
      fusion_->set_frame(points_.rig->images_of(frame));
      measurement = fusion_->measurement(pose * points_.rig->cameras[0].camera_from_rig);
    } else {
      measurement = {
          pose.translation(), std::move(sweep.cloud.points_m), {sweep.cloud.colors.begin(), sweep.cloud.colors.end()}};
      if (is_in_fixed_frame(frame.lead, measurement)) measurement.sensor_m.reset();
      for (Vector3& point_m : measurement.points_m) point_m = pose * point_m;
    }
    return [held = std::make_shared<Measurement>(std::move(measurement))] { return std::move(*held); };
  }

  /// Some drivers move their clouds into the map's frame, and the sensor's place is then lost.
  bool is_in_fixed_frame(const SensorMessage& cloud, const Measurement& measurement) {
    const bool is_so = feed::is_fixed_frame(cloud.frame) && !measurement.points_m.empty();
    if (is_so)
      feed->warn(
          fmt::format("{} is in the frame {}, and not its sensor's, so it clears no space", cloud.topic, cloud.frame));
    return is_so;
  }

  feed::PointTopic points_;
  std::optional<SensorFusion> fusion_;
  std::optional<feed::SensorMotion> motion_;
  std::optional<FeedLocalizer> localizer_;
};

/// A recording is tracked to its end first, so that its poses have had every loop closed.
class StereoMeasurements final : public FeedMeasurements {
 public:
  StereoMeasurements(std::unique_ptr<feed::Feed> input, feed::StereoTopics stereo,
                     std::optional<feed::GivenPoses> given, const MapBuildOptions& build, const Job& work,
                     MapInfo& result)
      : FeedMeasurements(std::move(input), build, work, result),
        stereo_(std::move(stereo)),
        given_(std::move(given)),
        body_from_left_(feed->source().format.starts_with("folder")
                            ? sense::body_from_optical()
                            : feed::body_from_sensor_of(*feed, stereo_.frame, true)),
        dense_(blaming(name, [&] { return DenseStereo(stereo_.rig); })) {
    require(options.site.files.empty(),
            "a stereo camera is not localised in a `site`; that takes a lidar or a depth camera");
    if (!given_) slam_.emplace(*feed, stereo_, SlamOptions(), job);
    has_own_frame = !given_;
  }

  void start(double voxel_m) override {
    largest_error_m_ = std::max(2 * voxel_m, 0.05);
    if (slam_) slam_->start();
    if (slam_ && feed->was_live()) return;
    if (slam_) {
      slam_->track_all([](const SlamFeed::Pair& /*pair*/, const SlamFix& /*fix*/) {});
      slam_->system().refine();
      tracked_.emplace();
      for (const SlamMap& map : slam::by_size(slam_->system().maps())) {
        for (const TimedPose& one : map.trajectory) tracked_->emplace(one.time_s, one.map_from_camera);
        break;
      }
    }
    feed->start(stereo_.left, stereo_.right, given_ ? given_->odometry_topic() : "");
  }

  /// Depth costs far more than tracking, and two views from one place show the same errors.
  std::optional<ComingMeasurement> next() override {
    while (std::optional<sense::Frame> frame =
               feed->next([&](const SensorMessage& lead) { return !given_ || given_->has_reached(lead.time_s); })) {
      const std::optional<Pose> pose = pose_of(*frame);
      ++frames;
      unposed += pose ? 0 : 1;
      if (!pose || (last_used_ && geometry::are_alike(*pose, *last_used_, 2 * largest_error_m_, radians(8)))) continue;
      last_used_ = pose;
      return ComingMeasurement{frame->lead.name, [this, pair = *frame, at = *pose] { return depth_of(pair, at); },
                               std::move(frame), *pose, *pose * body_from_left_.inverse()};
    }
    return std::nullopt;
  }

  void finish() override {
    const RigVerdict verdict = slam_ ? slam_->judge_rig(info.warnings, info.shortfalls) : RigVerdict();
    if (slam_ && unposed == frames && frames > 0)
      feed->fail("no frame has a pose: " + (verdict.fault.empty() ? slam_->system().trouble() : verdict.fault));
    conclude(stereo_.left, given_ ? given_->description() : "SLAM", given_.has_value());
  }

 private:
  std::optional<Pose> pose_of(const sense::Frame& frame) {
    if (given_) return given_->at(frame.lead.time_s);
    std::optional<Pose> pose;
    if (!tracked_) {
      const SlamFeed::Pair pair{frame, frames};
      pose = slam_->track(pair, slam_->describe(pair, stereo_.images_of(frame))).map_from_camera;
    } else if (const auto found = tracked_->find(frame.lead.time_s); found != tracked_->end()) {
      pose = found->second;
    }
    return pose ? std::optional(body_from_left_ * *pose) : std::nullopt;
  }

  /// A pixel without a match is no proof of open space.
  [[nodiscard]] Measurement depth_of(const sense::Frame& frame, const Pose& map_from_left) const {
    const auto [left, right] = stereo_.images_of(frame);
    const StereoDepth depth = dense_.find(left, right, largest_error_m_);
    const Pose pose = map_from_left * depth.left_from_camera;
    Measurement measurement{pose.translation()};
    for (int i = 0; i < std::ssize(depth.depths_m); ++i) {
      if (depth.depths_m[i] == 0) continue;
      const auto [y, x] = std::div(i, depth.lens.width);
      const std::uint8_t grey = depth.image.levels[i];
      const Vector3 ray = (Vector2(x, y) - depth.lens.center_px).cwiseQuotient(depth.lens.focal_px).homogeneous();
      measurement.points_m.push_back(pose * (ray * depth.depths_m[i]));
      measurement.colors.emplace_back(Rgb{grey, grey, grey});
    }
    return measurement;
  }

  feed::StereoTopics stereo_;
  std::optional<feed::GivenPoses> given_;
  Pose body_from_left_;
  DenseStereo dense_;
  std::optional<SlamFeed> slam_;
  std::optional<std::map<double, Pose>> tracked_;
  std::optional<Pose> last_used_;
  double largest_error_m_ = 0;
};

std::optional<feed::GivenPoses> find_given_poses(feed::Feed& feed, const std::string& topic,
                                                 const MapBuildOptions& options) {
  using enum PoseSource;
  if (options.pose_source == lidar || options.pose_source == slam) return std::nullopt;
  const auto want = options.site.files.empty() ? feed::GivenPoses::Want::right : feed::GivenPoses::Want::smooth;
  std::optional<feed::GivenPoses> found = feed::GivenPoses::find(feed, topic, want);
  if (!found && options.pose_source == given)
    feed::fail_for_want_of(feed, "poses for " + topic + ", in tf or as odometry");
  return found;
}

}  // namespace

std::unique_ptr<MeasurementSource> feed_measurements(feed::Source source, const MapBuildOptions& options,
                                                     const Job& job, MapInfo& info) {
  const feed::RigSettings settings{options.rig.rig, options.lens, options.depth_unit_m, options.rig.thermal};
  feed::expect_roles(options.sensors, feed::kPointRoles + (" " + feed::roles_of(settings)));
  auto feed = std::make_unique<feed::Feed>(std::move(source), options.sensors, job);
  const auto& named = feed->options().topics;
  const std::optional<feed::GivenPoses> from_file =
      options.poses.empty() ? std::nullopt : std::optional(feed::GivenPoses(options.poses, info.warnings));
  std::optional<feed::PointTopic> points;
  std::optional<feed::StereoTopics> stereo;
  std::optional<feed::GivenPoses> given;
  feed->prepare([&] {
    const bool wants_stereo = options.pose_source == PoseSource::slam ||
                              (named.contains("left") && !named.contains("depth") && !named.contains("cloud"));
    points = wants_stereo ? std::nullopt : feed::find_points(*feed, settings, false);
    stereo =
        points || options.pose_source == PoseSource::lidar ? std::nullopt : feed::find_stereo(*feed, options.rig.rig);
    if (!points && !stereo && !wants_stereo) points = feed::find_points(*feed, settings, true);
    if (!points && !stereo)
      feed::fail_for_want_of(*feed,
                             wants_stereo ? "stereo pairs" : "point clouds, depth images, stereo pairs or laser scans");
    given = from_file ? from_file : find_given_poses(*feed, points ? points->topic : stereo->left, options);
  });
  if (points)
    return std::make_unique<PointMeasurements>(std::move(feed), std::move(*points), given, options, job, info);
  return std::make_unique<StereoMeasurements>(std::move(feed), std::move(*stereo), given, options, job, info);
}

}  // namespace vestige::pipeline
