#include "host/base/job.h"
#include "host/io/image/png.h"
#include "host/rti/fit_capture.h"
#include "host/pipeline/rti_output.h"
#include "host/report/html.h"
#include "host/report/quality_html.h"

namespace vestige {
namespace pipeline {
namespace {

Capture read_chosen_photos(const Path& source, const RtiFitOptions& options) {
  Capture capture = read_capture(source, options.lights);
  const std::vector<bool> excluded = match_names(photo_files(capture.photos), options.exclude);
  for (std::size_t i = 0; i < excluded.size(); ++i)
    capture.photos[i].use = excluded[i] ? PhotoUse::excluded : PhotoUse::fitted;
  return capture;
}

std::unique_ptr<io::RowWriter> png_output(const Path& file, std::string_view what, const Crop& crop, Outputs& outputs) {
  if (file.empty()) return nullptr;
  expect_extension(file, {".png"}, what);
  return io::png_writer({crop.width, crop.height, 16}, io::file_sink(outputs.add_file(file)));
}

std::optional<double> mean_psnr_db(const std::vector<RtiPhoto>& photos) {
  double sum_db = 0;
  int count = 0;
  for (const RtiPhoto& photo : photos) {
    sum_db += photo.quality.leave_one_out_psnr_db.value_or(0);
    count += photo.quality.leave_one_out_psnr_db ? 1 : 0;
  }
  return count > 0 ? std::optional(sum_db / count) : std::nullopt;
}

}  // namespace
}  // namespace pipeline

RtiFitReport fit_rti(const std::filesystem::path& source, const std::filesystem::path& output,
                     const RtiFitOptions& options, const RunOptions& run) {
  using namespace pipeline;
  const Job job(run);
  Capture capture = read_chosen_photos(source, options);
  Outputs outputs(capture.inputs());
  RtiOutput image_file(output, options.write, std::nullopt, outputs);
  const Crop crop = checked_crop(options.crop, check_capture(capture, image_file.basis()));
  const std::array pngs = {png_output(options.normals, "the normals", crop, outputs),
                           png_output(options.albedo, "the albedo", crop, outputs)};
  if (!options.report.empty()) expect_extension(options.report, {".html"}, "the report");
  const Path report_file = options.report.empty() ? Path() : outputs.add_file(options.report);
  const kernels::Backend& backend = job.backend(capture.warnings);

  if (options.align) {
    job.start("align photos");
    align_capture(capture, image_file.basis(), options.linear, options.crop);
  }
  const bool wants_surface = pngs[0] || pngs[1] || image_file.is_page();
  if (options.refines_lights) {
    job.start("refine lights");
    refine_capture(capture, options.linear, crop);
  } else if (capture.lamp_log && wants_surface) {
    // An error in a logged distance does twice as much to the strength as the same error sideways does to the
    // direction.
    job.start("measure the lamp");
    measure_strengths(capture, options.linear, crop);
  }
  job.start("fit");
  rti::FitOptions fit_options{.basis = image_file.basis(), .on_photos = [&](const rti::Band& band) {
                                job.progress(band.first_row + band.rows, band.shape.height);
                              }};
  if (wants_surface) {
    fit_options.on_surface = [&](const Image& normals, const Image& albedo) {
      kernels::parallel_each(pngs.size(), [&](std::size_t i) {
        if (pngs.at(i)) pngs.at(i)->write(i == 0 ? normals : albedo);
      });
      if (image_file.is_page()) image_file.add_normals({crop.width, crop.height}, normals);
    };
  }
  Scratch scratch(image_file.scratch_folder());
  const auto image = fit_capture(capture, options.linear, crop, fit_options, backend, scratch);

  job.start("write");
  RtiFitReport report{
      image_file.basis(),           crop.width,     crop.height,     capture.lamp_log.has_value(), backend.kind,
      mean_psnr_db(capture.photos), capture.photos, capture.warnings};
  const std::string quality = report::quality_html(report);
  image_file.write(*image, quality, report.warnings);
  if (!report_file.empty()) {
    const std::string title = output.lexically_normal().filename().empty() ? output.parent_path().filename().string()
                                                                           : output.filename().string();
    write_file(report_file, report::html_page(title, "<h1>" + report::escape_html(title) + "</h1>" + quality, ""));
  }
  outputs.commit();
  return report;
}

}  // namespace vestige
