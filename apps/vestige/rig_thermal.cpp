#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "host/base/job.h"
#include "vestige/rig.h"

namespace vestige::app {
namespace {

ExitCode run_thermal(const Values& values, const CommonFlags& flags) {
  Job(run_options(flags)).check_device();
  const ThermalImage image = read_thermal(values.text("IMAGE"), thermal_options(values));
  if (values.has("--output")) write_thermal(values.text("--output"), image, values.text("IMAGE"));
  return print_result(image.warnings, to_json(image),
                      fmt::format("{} x {}: {:.2f} to {:.2f} C, and {:.2f} C in the centre", image.width, image.height,
                                  image.min_c, image.max_c, image.center_c),
                      flags);
}

}  // namespace

Command rig_thermal_command() {
  return {"rig thermal", "Read the temperatures of a radiometric image", "vestige rig thermal wall.jpg -o wall.csv",
          with_thermal_arguments(
              {{"IMAGE", "FILE", "A FLIR radiometric JPEG, or a 16-bit TIFF or PNG"},
               {"-o,--output", "FILE", "Every pixel as .csv, or a .png or .jpg with a scale", Need::optional}}),
          run_thermal};
}

}  // namespace vestige::app
