#include "host/base/job.h"
#include "host/io/image/png.h"
#include "host/pipeline/capture.h"
#include "host/pipeline/rti_output.h"
#include "host/report/html.h"
#include "host/report/quality_html.h"
#include "host/rti/fit_capture.h"

namespace vestige {
namespace pipeline {
namespace {

rti::Capture read_chosen_photos(const Path& source, const RtiFitOptions& options) {
  rti::Capture capture = read_capture(source, options.lights);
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

}  // namespace
}  // namespace pipeline

RtiFitReport fit_rti(const std::filesystem::path& source, const std::filesystem::path& output,
                     const RtiFitOptions& options, const RunOptions& run) {
  using namespace pipeline;
  const Job job(run);
  rti::Capture capture = read_chosen_photos(source, options);
  Outputs outputs(inputs_of(capture));
  RtiOutput image_file(output, options.write, std::nullopt, outputs);
  const RtiOptions fitting{
      image_file.basis(),     options.crop,
      options.align,          options.linear,
      options.refines_lights, !options.normals.empty() || !options.albedo.empty() || image_file.is_page()};
  const Crop crop = rti::check_capture(capture, fitting);
  const std::array pngs = {png_output(options.normals, "the normals", crop, outputs),
                           png_output(options.albedo, "the albedo", crop, outputs)};
  if (!options.report.empty()) expect_extension(options.report, {".html"}, "the report");
  const Path report_file = options.report.empty() ? Path() : outputs.add_file(options.report);
  job.backend(capture.warnings);

  if (fitting.align) rti::align_capture(capture, fitting, job);
  rti::FitOptions observers;
  if (fitting.finds_surface) {
    observers.on_surface = [&](const Image& normals, const Image& albedo) {
      kernels::parallel_each(pngs.size(), [&](std::size_t i) {
        if (pngs.at(i)) pngs.at(i)->write(i == 0 ? normals : albedo);
      });
      if (image_file.is_page()) image_file.add_normals({crop.width, crop.height}, normals);
    };
  }
  Scratch scratch(image_file.scratch_folder());
  const auto image = rti::fit_capture(capture, fitting, observers, job, scratch);

  job.start("write");
  RtiFitReport report = rti::report_of(capture, fitting, image->shape(), job);
  const std::string quality = report::quality_html(report);
  image_file.write(*image, quality, report.warnings);
  if (!report_file.empty()) {
    const std::string title = output.lexically_normal().filename().empty() ? output.parent_path().filename().string()
                                                                           : output.filename().string();
    write_file(report_file, report::titled_page(title, quality));
  }
  outputs.commit();
  return report;
}

}  // namespace vestige
