#include <fmt/format.h>

#include "apps/vestige/sensor_arguments.h"
#include "host/base/text.h"
#include "host/feed/feed.h"
#include "host/io/rig/rig_file.h"
#include "vestige/error.h"

namespace vestige::app {
namespace {

std::vector<CalibratedCameraInput> cameras_to_calibrate(const Values& values) {
  std::vector<CalibratedCameraInput> cameras;
  auto named = values.named("--camera", "NAME=FOLDER");
  std::ranges::copy(values.named("--topic", "NAME=TOPIC"), std::back_inserter(named));
  for (const auto& [name, path] : named) {
    auto camera = std::ranges::find(cameras, name, &CalibratedCameraInput::name);
    if (camera == cameras.end())
      camera = cameras.insert(camera, {.name = name, .depth_unit_m = values.number("--depth-unit-m", 0.001)});
    camera->paths.emplace_back(path);
    if (values.has("--depth-along")) camera->is_along_ray = values.choice("--depth-along", {"z", "ray"}) == 1;
  }
  // `use` gets the camera that each value names, and the rest as a value of its own.
  const auto for_each_named = [&](const std::string& key, std::string_view form, const auto& use) {
    for (const auto& [name, text] : values.named(key, form)) {
      const auto camera = std::ranges::find(cameras, name, &CalibratedCameraInput::name);
      if (camera == cameras.end())
        throw InputError(fmt::format("{} names {}, which no --camera does", key, in_quotes(name)));
      Values one;
      one.set(key, {text});
      use(*camera, one);
    }
  };
  for_each_named("--depth", "NAME=FOLDER", [](CalibratedCameraInput& camera, const Values& one) {
    camera.depth_paths.emplace_back(one.text("--depth"));
  });
  for_each_named("--kind", "NAME=KIND", [](CalibratedCameraInput& camera, const Values& one) {
    camera.kind = static_cast<CameraKind>(one.choice("--kind", io::kCameraKinds));
  });
  for_each_named("--size", "NAME=W,H", [](CalibratedCameraInput& camera, Values one) {
    std::string size = lower_case(one.text("--size"));
    std::ranges::replace(size, 'x', ',');
    one.set("--size", {size});
    const std::vector<int> pixels = one.whole_numbers("--size", "W,H");
    std::tie(camera.width, camera.height) = std::pair{pixels[0], pixels[1]};
  });
  return cameras;
}

ExitCode run_rig_calibrate(const Values& values, const CommonFlags& flags) {
  const std::vector<CalibratedCameraInput> cameras = cameras_to_calibrate(values);
  const std::vector<std::string>& sources = values.all("RECORDING");
  const SensorInput recording{{sources.begin(), sources.end()}, {}, sensor_options(values, flags, sources)};
  if (sources.empty()) feed::expect_no_sensor_options(recording.sensors, "folders");
  const RigCalibration report =
      sources.empty()
          ? calibrate_rig(cameras, chessboard(values), values.text("--output"), run_options(flags))
          : calibrate_rig(recording, cameras, chessboard(values), values.text("--output"), run_options(flags));
  std::string summary;
  for (std::size_t i = 0; i < report.cameras.size(); ++i) {
    const RigCamera& camera = report.rig.cameras[i];
    const RigCalibration::CameraResult& result = report.cameras[i];
    summary += fmt::format(
        "{} ({}): {} of {} boards used, {:.2f} px RMS, focal length {:.1f} +- {:.1f} px, centre +- {:.1f} px",
        camera.name, io::kind_name(camera.kind), result.views_used, result.views, result.rms_px,
        camera.lens.focal_px.x(), result.focal_deviation_px, result.deviation.center_px.maxCoeff());
    if (i > 0)
      summary += fmt::format(", {:.1f} mm from {}", 1000 * camera.camera_from_rig.translation().norm(),
                             report.rig.cameras[0].name);
    if (const auto& range = result.range)
      summary += fmt::format(", range error {:.1f} mm, and {:.1f} once corrected", 1000 * range->rms_before_m,
                             1000 * range->rms_after_m);
    summary += '\n';
  }
  return print_result(report.warnings, to_json(report),
                      summary + fmt::format("{}: {:.2f} px RMS", values.text("--output"), report.rms_px), flags);
}

}  // namespace

Command rig_calibrate_command() {
  return {
      "rig calibrate", "Find each camera's intrinsics and extrinsics, from images of a chessboard",
      "vestige rig calibrate --board 9x6 --square-m 0.025 --camera left=left --camera right=right -o rig.yaml",
      joined({{"RECORDING", "PATH", "A bag or ros2://, whose cameras are found, or named as --camera NAME=TOPIC",
               Need::optional},
              {"--camera", "NAME=FOLDER",
               "Images or corner files; also a pattern in quotes. The first is the rig's frame", Need::any},
              {"-o,--output", "FILE", "The rig's file (.yaml)"},
              {"--board", "CxR", "The pattern's inner corners, as in 9x6"},
              {"--square-m", "M", "A square's side"},
              {"--kind", "NAME=KIND", "color, thermal or depth (default: by its name and its files)", Need::repeated},
              {"--size", "NAME=WxH", "Of a camera that has only corner files", Need::repeated},
              {"--depth", "NAME=FOLDER", "Depth images that share that camera's pixels, to fit its range error",
               Need::repeated},
              {"--depth-along", "WHAT", "z or ray (default: whichever fits the boards)", Need::optional},
              {"--depth-unit-m", "M", "Of a count in the depth images (default: 0.001)", Need::optional}},
             joined(bag_arguments(), live_arguments())),
      run_rig_calibrate};
}

}  // namespace vestige::app
