#include <fmt/format.h>

#include <span>

#include "host/base/job.h"
#include "host/base/outputs.h"
#include "host/io/cloud/thermal_ply.h"
#include "host/io/image/image_file.h"
#include "host/io/rig/rig_recording.h"
#include "host/rig/thermal_overlay.h"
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

void write_views(const Path& folder, SensorFusion& fusion, const std::vector<RigCamera>& cameras,
                 const FuseOptions& options, FuseReport::Frame& frame) {
  std::vector<float> all_c;
  for (const CameraImage& image : fusion.frame())
    std::ranges::copy(image.thermal.temperatures_c, std::back_inserter(all_c));
  if (all_c.empty()) return;
  const rig::OverlayStyle style{options.scale_c ? *options.scale_c : rig::scale_for(all_c), options.shown_above_c,
                                options.opacity};
  std::vector<Image> views;
  for (const std::size_t eye : eyes_of(cameras)) {
    const Image& color = fusion.frame()[eye].color;
    if (color.bytes.empty()) continue;
    views.push_back(rig::thermal_overlay(color, fusion.temperatures_c(eye), style));
    io::write_picture(folder / frame.files.emplace_back(view_name(frame.name, cameras[eye])), views.back());
  }
  if (views.size() > 1)
    io::write_picture(folder / frame.files.emplace_back(pair_name(frame.name)),
                      rig::side_by_side(views.front(), views.back()));
}

}  // namespace

FuseReport fuse_rig(const RigRecording& input, const std::filesystem::path& output_folder, const FuseOptions& options,
                    const RunOptions& run) {
  const Job job(run);
  if (options.scale_c && !((*options.scale_c)[0] < (*options.scale_c)[1]))
    throw InputError("`scale_c` takes LOW,HIGH, with the lower first");
  if (!(options.opacity >= 0 && options.opacity <= 1)) throw InputError("`opacity` must be from 0 to 1");
  FuseReport report;
  const io::Recording recording(input, false, report.warnings);
  const std::vector<RigCamera>& cameras = recording.cameras();
  if (std::ranges::count(cameras, CameraKind::thermal, &RigCamera::kind) == 0)
    report.warnings.emplace_back("there are no thermal pictures, so only clouds are written");
  std::vector<Path> entries;
  for (const std::string& frame : recording.frame_names()) {
    entries.insert(entries.end(), {frame + ".ply", pair_name(frame)});
    for (const std::size_t eye : eyes_of(cameras)) entries.emplace_back(view_name(frame, cameras[eye]));
  }
  Outputs outputs(recording.files());
  const Path folder =
      outputs.add_folder(output_folder, entries, unrecorded_frames(output_folder, recording.frame_names(), entries));
  job.start("fuse");
  job.backend(report.warnings);  // For its warning.
  SensorFusion fusion({cameras}, job.context());
  for (const std::string& name : recording.frame_names()) {
    job.progress(static_cast<double>(report.frames.size()), static_cast<double>(recording.frame_names().size()));
    fusion.set_frame(recording.read(report.frames.size(), report.warnings));
    FuseReport::Frame& frame = report.frames.emplace_back(FuseReport::Frame{.name = name, .files = {name + ".ply"}});
    write_fused_cloud(folder / frame.files[0], fusion.measurement(), frame);
    write_views(folder, fusion, cameras, options, frame);
  }
  outputs.commit();
  return report;
}

}  // namespace vestige
