#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "vestige/rti.h"

namespace vestige::app {
namespace {

ExitCode run_fit(const Values& values, const CommonFlags& flags) {
  RtiFitOptions options{.write = rti_write_options(values),
                        .lights = values.text("--lights"),
                        .exclude = values.all("--exclude"),
                        .align = values.has("--align"),
                        .linear = values.has("--linear"),
                        .normals = values.text("--normals"),
                        .albedo = values.text("--albedo"),
                        .report = values.text("--report"),
                        .refines_lights = values.has("--refine-lights")};
  if (values.has("--crop")) {
    const std::vector<int> crop = values.whole_numbers("--crop", "X,Y,W,H");
    options.crop = Crop{crop[0], crop[1], crop[2], crop[3]};
  }
  const RtiFitReport report = fit_rti(values.text("PHOTOS"), values.text("--output"), options, run_options(flags));
  std::string summary =
      fmt::format("{}: {} x {}, {} from {} photos", values.text("--output"), report.width, report.height,
                  name_of(report.basis), std::ranges::count(report.photos, PhotoUse::fitted, &RtiPhoto::use));
  if (report.leave_one_out_psnr_db)
    summary += fmt::format(", leave-one-out PSNR {:.2f} dB", *report.leave_one_out_psnr_db);
  return print_result(report.warnings, to_json(report), summary, flags);
}

}  // namespace

Command rti_fit_command() {
  return {
      "rti fit", "Fit a relightable image to photos under many lights",
      "vestige rti fit photos/dirs.lp -o coin.ptm --normals normals.png",
      with_rti_write_arguments({
          {"PHOTOS", "PATH", "An .lp file, a folder with one, or a lamp log (.yaml)"},
          {"-o,--output", "OUT", "A .ptm, an .rti, an .html page, or a relight web folder"},
          {"--lights", "FILE", "An .lp file from elsewhere, such as a dome's, for a folder of photos", Need::optional},
          {"--exclude", "NAME", "Leave this photo out; may be repeated, and hold * and ?", Need::repeated},
          {"--crop", "X,Y,W,H", "Fit only these pixels, counted from the top left", Need::optional},
          {"--align", "", "Register each photo to the first, for a camera that moved", Need::flag},
          {"--refine-lights", "", "Correct the lights from the photos of a matte surface", Need::flag},
          {"--linear", "", "The photos' values are proportional to light, not sRGB", Need::flag},
          {"--normals", "PNG", "Also write a 16-bit normal map", Need::optional},
          {"--albedo", "PNG", "Also write the 16-bit linear albedo", Need::optional},
          {"--report", "HTML", "Also write each photo's quality and a plot of the lights", Need::optional},
      }),
      run_fit};
}

}  // namespace vestige::app
