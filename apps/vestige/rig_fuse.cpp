// Fusion, and its check.
#include <fmt/core.h>

#include "apps/vestige/sensor_arguments.h"
#include "apps/vestige/signals.h"
#include "vestige/rig.h"

namespace vestige::app {
namespace {

RigRecording recording_in_folder(const Values& values) {
  RigRecording recording = rig_recording(values);
  recording.folder = values.text("FOLDER");
  return recording;
}

ExitCode run_fuse(const Values& values, const CommonFlags& flags) {
  FuseOptions options;
  if (values.has("--scale-c"))
    std::ranges::copy(values.numbers("--scale-c", "LOW,HIGH"), options.scale_c.emplace().begin());
  options.shown_above_c = values.number("--above-c", options.shown_above_c);
  options.opacity = values.number("--opacity", options.opacity);
  std::vector<std::string> inputs = values.all("FOLDER");
  std::ranges::copy(values.all("--camera"), std::back_inserter(inputs));
  options.sensors = sensor_options(values, flags, inputs);
  if (values.has("--port")) {
    options.port = values.whole_numbers("--port", "N")[0];
    options.sensors.finish = finish_when_interrupted();
    options.on_serving = [](const std::string& url) { fmt::print(stderr, "the operator's view is at {}\n", url); };
  }
  const FuseReport report = fuse_rig(recording_in_folder(values), values.text("--output"), options, run_options(flags));
  FuseReport::Frame all;
  for (const FuseReport::Frame& frame : report.frames) {
    all.points += frame.points;
    all.with_color += frame.with_color;
    all.with_temperature += frame.with_temperature;
  }
  const std::string summary =
      !values.has("--output")
          ? "The view has ended."
          : fmt::format("{}: {} frames with {} points; {} have a colour and {} a temperature", values.text("--output"),
                        report.frames.size(), all.points, all.with_color, all.with_temperature);
  return print_result(report.warnings, to_json(report), summary + latency_line(report.sensors), flags);
}

ExitCode run_check(const Values& values, const CommonFlags& flags) {
  const FusionCheck check = check_fusion(recording_in_folder(values), run_options(flags));
  std::string summary = fmt::format("{} frames", check.frames);
  std::vector<std::string> shortfalls;
  for (const FusionCheck::CameraError& camera : check.cameras) {
    if (camera.targets == 0) {
      shortfalls.push_back(camera.name + " shows no round target within 3 degrees of where the depth camera puts one");
      continue;
    }
    summary += fmt::format("\n{}: {:.2f} px RMS, and {:.2f} at worst, on {} targets; {} more were not found",
                           camera.name, camera.rms_px, camera.worst_px, camera.targets, camera.unmatched);
  }
  return print_result(check.warnings, to_json(check), summary, flags, shortfalls);
}

}  // namespace

Command rig_fuse_command() {
  return {
      "rig fuse", "Write point clouds with colour and temperature, and temperatures laid over the colour images",
      "vestige rig fuse recording --rig rig.yaml -o fused",
      joined(
          with_recording_arguments(
              {{"FOLDER", "PATH", "With a folder of images for each camera; a bag; or ros2://", Need::optional},
               {"--rig", "FILE", "From 'vestige rig calibrate' (default: a bag's CameraInfo and tf)", Need::optional},
               {"-o,--output", "DIR", "For the clouds and the operator's views", Need::optional},
               {"--port", "N", "Stream the operator's view to a browser, on loopback; 0 takes any port",
                Need::optional},
               {"--scale-c", "LOW,HIGH", "Of the temperature overlay (default: each frame's own)", Need::optional},
               {"--above-c", "C", "Show only what is warmer than this", Need::optional},
               {"--opacity", "SHARE", "Of the overlay, from 0 to 1 (default: 0.6)", Need::optional}}),
          joined(bag_arguments(), live_arguments())),
      run_fuse};
}

Command rig_check_command() {
  return {"rig check", "Measure the fusion's error on circular heated targets",
          "vestige rig check recording --rig rig.yaml",
          with_recording_arguments({{"FOLDER", "PATH", "With a folder of images for each camera", Need::optional},
                                    {"--rig", "FILE", "From 'vestige rig calibrate'"}}),
          run_check};
}

}  // namespace vestige::app
