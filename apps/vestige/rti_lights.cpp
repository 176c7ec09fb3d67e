#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "vestige/rti.h"

namespace vestige::app {
namespace {

ExitCode run_lights(const Values& values, const CommonFlags& flags) {
  RtiLightsOptions options{.exclude = values.all("--exclude"), .picture = values.text("--picture")};
  if (values.has("--ball")) {
    const std::vector<double> ball = values.numbers("--ball", "X,Y,R");
    options.ball = Ball{{ball[0], ball[1]}, ball[2]};
  }
  if (values.has("--fov-deg")) options.horizontal_fov_rad = radians(values.numbers("--fov-deg", "N")[0]);
  const RtiLightsReport report =
      find_rti_lights(values.text("PHOTOS"), values.text("--output"), options, run_options(flags));
  std::string summary = fmt::format(
      "{}: {} lights", values.text("--output"),
      std::ranges::count_if(report.photos, [](const FoundLight& photo) { return photo.light.has_value(); }));
  if (const auto& ball = report.ball) {
    summary += fmt::format(" from the ball {:.1f},{:.1f},{:.1f}; check them in {}", ball->center_px.x(),
                           ball->center_px.y(), ball->radius_px, report.picture.string());
  }
  return print_result(report.warnings, to_json(report), summary, flags);
}

}  // namespace

Command rti_lights_command() {
  return {"rti lights",
          "Write an .lp file from the highlights on a mirror ball, or from a lamp log",
          "vestige rti lights photos -o photos/lights.lp",
          {{"PHOTOS", "PATH", "A folder of photos, or a lamp log (.yaml)"},
           {"-o,--output", "FILE", "The .lp file"},
           {"--ball", "X,Y,R", "Its centre and radius in pixels, from the top left (default: found)", Need::optional},
           {"--fov-deg", "N", "The photos' horizontal field of view (default: a distant camera)", Need::optional},
           {"--exclude", "NAME", "Leave this photo out; may be repeated, and hold * and ?", Need::repeated},
           {"--picture", "IMAGE", "Of the highlights (default: NAME.highlights.png beside the .lp)", Need::optional}},
          run_lights};
}

}  // namespace vestige::app
