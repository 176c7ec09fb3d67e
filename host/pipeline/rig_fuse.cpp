#include <fmt/format.h>

#include <span>

#include "host/base/job.h"
#include "host/base/outputs.h"
#include "host/base/require.h"
#include "host/feed/broadcast.h"
#include "host/feed/find_topics.h"
#include "host/feed/rig_topics.h"
#include "host/io/cloud/thermal_ply.h"
#include "host/io/image/image_file.h"
#include "host/io/image/jpeg.h"
#include "host/io/rig/rig_recording.h"
#include "host/report/view_html.h"
#include "host/rig/thermal_overlay.h"
#include "host/share/view_server.h"
#include "vestige/error.h"
#include "vestige/fusion.h"

namespace vestige {
namespace {

/// The colour cameras, from left to right.
std::vector<std::size_t> eyes_of(const std::vector<RigCamera>& cameras) {
  std::vector<std::size_t> eyes;
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    if (cameras[i].kind == CameraKind::color) eyes.push_back(i);
  }
  if (eyes.empty()) return eyes;
  const Pose& first_from_rig = cameras[eyes[0]].camera_from_rig;
  std::ranges::sort(eyes, {}, [&](std::size_t i) {
    return (first_from_rig * cameras[i].camera_from_rig.inverse()).translation().x();
  });
  return eyes;
}

std::string view_name(const std::string& frame, const RigCamera& camera) {
  return fmt::format("{}.{}.jpg", frame, camera.name);
}
std::string pair_name(const std::string& frame) { return frame + ".left+right.jpg"; }

/// The entries of frames that a version without a record of its files has written, known by their clouds' headers.
std::vector<Path> unrecorded_frames(const Path& folder, const std::vector<std::string>& frames,
                                    const std::vector<Path>& entries) {
  std::vector<Path> own;
  if (std::error_code ignored; std::filesystem::exists(folder / kStagesFolder, ignored)) return own;
  const std::size_t per_frame = entries.size() / std::max<std::size_t>(frames.size(), 1);
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const auto of_frame = std::span(entries).subspan(i * per_frame, per_frame);
    if (io::is_thermal_ply(folder / of_frame[0])) own.insert(own.end(), of_frame.begin(), of_frame.end());
  }
  return own;
}

void write_fused_cloud(const Path& file, const Measurement& cloud, FuseReport::Frame& frame) {
  frame.points = cloud.points_m.size();
  frame.with_color =
      std::ranges::count_if(cloud.colors, [](const std::optional<Rgb>& color) { return color.has_value(); });
  frame.with_temperature = std::ranges::count_if(cloud.temperatures_c, [](float value) { return !std::isnan(value); });
  io::ThermalPlyWriter writer(file, {frame.points, true, frame.with_color > 0, frame.with_temperature > 0});
  for (std::size_t i = 0; i < frame.points; ++i)
    writer.add(cloud.points_m[i], cloud.colors[i], cloud.temperatures_c[i]);
  writer.close();
}

/// For each colour camera that took the frame, from left to right.
std::vector<std::pair<std::size_t, Image>> views_of(SensorFusion& fusion, const std::vector<RigCamera>& cameras,
                                                    const FuseOptions& options) {
  std::vector<float> all_c;
  for (const CameraImage& image : fusion.frame())
    std::ranges::copy(image.thermal.temperatures_c, std::back_inserter(all_c));
  const rig::OverlayStyle style{options.scale_c ? *options.scale_c : rig::scale_for(all_c), options.shown_above_c,
                                options.opacity};
  std::vector<std::pair<std::size_t, Image>> views;
  std::vector<std::vector<float>> temperatures_c;
  for (const std::size_t eye : eyes_of(cameras)) {
    if (fusion.frame()[eye].color.bytes.empty()) continue;
    views.emplace_back(eye, Image());
    temperatures_c.push_back(fusion.temperatures_c(eye));
  }
  kernels::parallel_each(views.size(), [&](std::size_t i) {
    views[i].second = rig::thermal_overlay(fusion.frame()[views[i].first].color, temperatures_c[i], style);
  });
  return views;
}

/// Where each fused frame goes: into files, to browsers and to ROS 2.
class FuseSinks {
 public:
  /// Frames whose names are not known beforehand go into a folder of their own.
  FuseSinks(std::vector<RigCamera> cameras, const std::vector<Path>& inputs, const Path& output_folder,
            const std::optional<std::vector<std::string>>& names, const FuseOptions& options, const std::string& source,
            const Job& job, FuseReport& report)
      : cameras_(std::move(cameras)),
        options_(options),
        report_(report),
        outputs_(inputs),
        broadcast_(options.sensors, source),
        fusion_({cameras_}, job.context()) {
    const bool has_thermal = std::ranges::count(cameras_, CameraKind::thermal, &RigCamera::kind) > 0;
    if (!has_thermal)
      report.warnings.emplace_back(output_folder.empty()
                                       ? "there are no thermal pictures, so the view shows no temperatures"
                                       : "there are no thermal pictures, so only clouds are written");
    require(!output_folder.empty() || !eyes_of(cameras_).empty(),
            "there are no colour pictures, so there is no view to stream");
    if (!output_folder.empty()) open_folder(output_folder, names);
    if (options.port) server_.emplace(*options.port, report::operator_view_page());
    if (server_ && options.on_serving) options.on_serving(server_->url());
  }

  void add(const std::string& name, double time_s, std::vector<CameraImage> images) {
    const bool has_temperatures =
        std::ranges::any_of(images, [](const CameraImage& image) { return !image.thermal.temperatures_c.empty(); });
    fusion_.set_frame(std::move(images));
    const bool streams = server_ || broadcast_;
    const auto views = streams || has_temperatures ? views_of(fusion_, cameras_, options_)
                                                   : std::vector<std::pair<std::size_t, Image>>();
    const Image both = views.size() > 1 ? rig::side_by_side(views.front().second, views.back().second) : Image();
    if (streams && !views.empty()) {
      const Image& shown = views.size() > 1 ? both : views[0].second;
      if (server_) server_->show(io::encode_jpeg(shown, feed::kStreamQuality));
      broadcast_.send_image("view", time_s, [&] { return shown; });
    }
    if (folder_.empty()) return;
    FuseReport::Frame& frame =
        report_.frames.emplace_back(FuseReport::Frame{.name = name, .files = {prefix_ + name + ".ply"}});
    write_fused_cloud(folder_ / frame.files[0], fusion_.measurement(), frame);
    if (!has_temperatures) return;
    for (const auto& [eye, view] : views)
      io::write_picture(folder_ / frame.files.emplace_back(prefix_ + view_name(name, cameras_[eye])), view);
    if (views.size() > 1) io::write_picture(folder_ / frame.files.emplace_back(prefix_ + pair_name(name)), both);
  }

  void commit() const { outputs_.commit(); }

 private:
  void open_folder(const Path& output_folder, const std::optional<std::vector<std::string>>& names) {
    if (!names) {
      folder_ = outputs_.add_folder(output_folder, {prefix_ = "frames/"});
      std::filesystem::create_directories(folder_ / prefix_);
      return;
    }
    std::vector<Path> entries;
    for (const std::string& frame : *names) {
      entries.insert(entries.end(), {frame + ".ply", pair_name(frame)});
      for (const std::size_t eye : eyes_of(cameras_)) entries.emplace_back(view_name(frame, cameras_[eye]));
    }
    folder_ = outputs_.add_folder(output_folder, entries, unrecorded_frames(output_folder, *names, entries));
  }

  std::vector<RigCamera> cameras_;
  const FuseOptions& options_;
  FuseReport& report_;
  Outputs outputs_;
  Path folder_;
  std::string prefix_;
  std::optional<share::ViewServer> server_;
  feed::Broadcast broadcast_;
  SensorFusion fusion_;
};

void fuse_folder(const RigRecording& input, const Path& output_folder, const FuseOptions& options, const Job& job,
                 FuseReport& report) {
  require(!input.rig.empty(), "a folder of images needs a `rig`");
  feed::expect_no_sensor_options(options.sensors, "a folder that is not streamed");
  const io::Recording recording(input, false, report.warnings);
  const std::vector<std::string>& names = recording.frame_names();
  FuseSinks sinks(recording.cameras(), recording.files(), output_folder, names, options, "", job, report);
  job.start("fuse");
  for (std::size_t i = 0; i < names.size(); ++i) {
    job.progress(static_cast<double>(i), static_cast<double>(names.size()));
    sinks.add(names[i], 0, recording.read(i, report.warnings));
  }
  sinks.commit();
}

/// A recording that is streamed is played at its own pace.
void fuse_feed(feed::Source source, const RigRecording& input, const Path& output_folder, const FuseOptions& options,
               const Job& job, FuseReport& report) {
  const feed::RigSettings settings{.rig_file = input.rig, .thermal = input.thermal};
  feed::expect_roles(options.sensors, feed::roles_of(settings));
  SensorOptions sensors = options.sensors;
  if (!source->is_live() && (options.port || sensors.publishes)) sensors.rate = sensors.rate.value_or(1);
  feed::Feed feed(std::move(source), sensors, job);
  feed::RigTopics rig;
  feed.prepare([&] {
    const std::optional<feed::RigTopics> found = feed::find_rig(feed, settings);
    if (!found) feed::fail_for_want_of(feed, "depth images, which fusion needs");
    rig = *found;
  });
  const auto name_of = [](std::size_t number) { return fmt::format("{:06}", number); };
  std::optional<std::vector<std::string>> names;
  if (!feed.was_live()) names.emplace();
  for (std::size_t i = 0; names && i < feed.topic_named(rig.depth).messages; ++i) names->push_back(name_of(i));
  FuseSinks sinks(rig.cameras, feed.source().files, output_folder, names, options, feed.source().name, job, report);
  job.start("fuse");
  feed.start(rig.depth, rig.others);
  for (std::size_t number = 0; const std::optional<sense::Frame> frame = feed.next(); ++number) {
    sinks.add(name_of(number), frame->lead.time_s, rig.images_of(*frame));
    feed.note_done(*frame);
  }
  report.sensors = feed.finish(report.warnings);
  if (report.sensors->frames == 0) feed.fail_for_want_of_frames();
  sinks.commit();
}

}  // namespace

FuseReport fuse_rig(const RigRecording& input, const std::filesystem::path& output_folder, const FuseOptions& options,
                    const RunOptions& run) {
  const Job job(run);
  if (options.scale_c && !((*options.scale_c)[0] < (*options.scale_c)[1]))
    throw InputError("`scale_c` takes LOW,HIGH, with the lower first");
  if (!(options.opacity >= 0 && options.opacity <= 1)) throw InputError("`opacity` must be from 0 to 1");
  const bool streams = options.port || options.sensors.publishes;
  require(streams || !output_folder.empty(), "give an `output`, or stream the view with `port` or `publishes`");
  FuseReport report;
  job.backend(report.warnings);
  std::vector<Path> sources;
  for (const auto& [camera, path] : input.paths) {
    if (feed::is_video(path)) sources.emplace_back(camera + "=" + path.string());
  }
  if (feed::is_stream(input.folder)) sources.push_back(input.folder);
  if (!sources.empty())
    fuse_feed(feed::open_source({sources, {}, options.sensors}, job), input, output_folder, options, job, report);
  else if (!input.rig.empty() && (streams || options.sensors.rate || !options.sensors.record.empty()))
    fuse_feed(feed::rig_folder_source(input), input, output_folder, options, job, report);
  else
    fuse_folder(input, output_folder, options, job, report);
  return report;
}

}  // namespace vestige
