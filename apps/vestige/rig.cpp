#include "vestige/rig.h"

#include "apps/vestige/command.h"

namespace vestige::app {

Command rig_command() {
  return {"rig", "Calibrate a head of colour, thermal and depth cameras, and fuse their images",
          "vestige rig fuse recording --rig rig.yaml -o fused"};
}

std::vector<Argument> with_thermal_arguments(std::vector<Argument> others) {
  others.insert(others.end(),
                {{"--kelvin-per-count", "K", "Of 16-bit thermal images (default: 0.04 for 14-bit counts, else 0.01)",
                  Need::optional},
                 {"--emissivity", "E", "In place of what a FLIR file says", Need::optional},
                 {"--distance-m", "M", "Likewise, of the air in between", Need::optional},
                 {"--reflected-c", "C", "Likewise, of what the surface reflects", Need::optional},
                 {"--temperature-unit", "UNIT",
                  "c, k or f, of TIFFs with floats (default: as they say, or by their values)", Need::optional}});
  return others;
}

ThermalOptions thermal_options(const Values& values) {
  ThermalOptions options{values.number("--kelvin-per-count"), values.number("--emissivity"),
                         values.number("--distance-m"), values.number("--reflected-c")};
  if (values.has("--temperature-unit"))
    options.temperature_unit = static_cast<TemperatureUnit>(values.choice("--temperature-unit", {"c", "k", "f"}));
  return options;
}

std::vector<Argument> with_recording_arguments(std::vector<Argument> others) {
  others.push_back(
      {"--camera", "NAME=PATH", "Where a camera's images are (default: under its name in the folder)", Need::repeated});
  return with_thermal_arguments(std::move(others));
}

RigRecording rig_recording(const Values& values) {
  const auto paths = values.named("--camera", "NAME=PATH");
  return {.rig = values.text("--rig"), .paths = {paths.begin(), paths.end()}, .thermal = thermal_options(values)};
}

}  // namespace vestige::app
