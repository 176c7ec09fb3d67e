#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "host/base/job.h"
#include "vestige/rig.h"

namespace vestige::app {
namespace {

ExitCode run_thermal(const Values& values, const CommonFlags& flags) {
  Job(run_options(flags)).check_device();
  ThermalOptions options = thermal_options(values);
  if (values.has("--frame")) options.frame = values.whole_numbers("--frame", "N")[0];
  const std::filesystem::path file = values.text("IMAGE"), output = values.text("--output");
  const bool is_folder = !output.empty() && !output.has_extension();
  const ThermalImage image =
      is_folder ? write_thermal_frames(file, output, options, run_options(flags)) : read_thermal(file, options);
  if (output.has_extension()) write_thermal(output, image, file);
  return print_result(
      image.warnings, to_json(image),
      fmt::format("{} x {}: {:.2f} to {:.2f} C, and {:.2f} C in the centre{}", image.width, image.height, image.min_c,
                  image.max_c, image.center_c,
                  image.frames > 1 ? fmt::format(", in frame {} of {}", options.frame.value_or(0), image.frames) : ""),
      flags);
}

}  // namespace

Command rig_thermal_command() {
  return {
      "rig thermal", "Read the temperatures of a radiometric image", "vestige rig thermal wall.jpg -o wall.csv",
      with_thermal_arguments(
          {{"IMAGE", "FILE", "A FLIR radiometric JPEG, SEQ or CSQ, a TIFF of temperatures, or a 16-bit TIFF or PNG"},
           {"-o,--output", "PATH",
            "Every pixel as .csv or .tif; a .png or .jpg with a scale; or a folder for all frames", Need::optional},
           {"--frame", "N", "Of a sequence, from 0", Need::optional}}),
      run_thermal};
}

}  // namespace vestige::app
