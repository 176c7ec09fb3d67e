#include <fmt/core.h>

#include "host/base/job.h"
#include "host/io/image/image_file.h"
#include "host/io/rti/relightable_file.h"
#include "host/pipeline/rti_output.h"
#include "host/rti/fit.h"
#include "host/rti/render.h"
#include "vestige/error.h"

namespace vestige {
namespace pipeline {
namespace {

std::vector<Path> relightable_files(const Path& source) {
  if (!std::filesystem::is_directory(source) && extension_of(source) != ".json") return {source};
  const Path folder = std::filesystem::is_directory(source) ? source : source.parent_path();
  std::vector<Path> files = {folder / "info.json", source};
  for (const Path& file : list_files(folder, {".jpg", ".png"})) {
    if (file.filename().string().starts_with("plane_")) files.push_back(file);
  }
  return files;
}

/// Another basis, and a page's normals, are fitted to images of the image, just as they would be to photos.
RtiConvertReport convert(const rti::RelightableRows& image, const std::vector<Path>& inputs, const Path& output,
                         const RtiWriteOptions& options, const Job& job) {
  constexpr int kPictures = 48;
  Relightable band = image.header();
  Outputs outputs(inputs);
  RtiOutput file(output, options, band.basis, outputs);
  RtiConvertReport report{file.basis(), image.shape().width, image.shape().height,
                          file.basis() != band.basis || band.linear};
  Scratch scratch(file.scratch_folder());
  std::unique_ptr<rti::RelightableRows> refitted;
  if (report.refitted || file.is_page()) {
    job.start("fit");
    const rti::LightModel lighting{rti::even_lights(kPictures)};
    rti::Photos pictures;
    for (const Vector3& light : lighting.lights) pictures.push_back(rti::relit_rows(image.shape(), band, light));
    rti::FitOptions fit_options{
        .basis = file.basis(),
        .before_reading = [&](int first_row, int rows) { band = image.rows(first_row, rows); },
        .on_photos = [&](const rti::Band& lit) { job.progress(lit.first_row + lit.rows, lit.shape.height); }};
    if (file.is_page())
      fit_options.on_surface = [&](const Image& normals, const Image& /*albedo*/) {
        file.add_normals(image.shape(), normals);
      };
    refitted = rti::fit(pictures, lighting, fit_options, job.backend(report.warnings), scratch);
  } else {
    job.check_device();
  }
  job.start("write");
  file.write(report.refitted ? *refitted : image, "", report.warnings);
  outputs.commit();
  return report;
}

}  // namespace
}  // namespace pipeline

Relightable read_relightable(const std::filesystem::path& source) { return io::read_relightable(source); }

RtiConvertReport write_relightable(const Relightable& image, const std::filesystem::path& output,
                                   const RtiWriteOptions& options, const RunOptions& run) {
  return pipeline::convert(*rti::rows_of(image), {}, output, options, Job(run));
}

RtiConvertReport convert_rti(const std::filesystem::path& source, const std::filesystem::path& output,
                             const RtiWriteOptions& options, const RunOptions& run) {
  const Job job(run);
  job.start("read");
  const auto image = io::open_relightable(source);
  return pipeline::convert(*image, pipeline::relightable_files(source), output, options, job);
}

Image relight(const Relightable& image, const Vector3& light) {
  const Vector3 unit = light.stableNormalized();
  if (!unit.allFinite() || unit.norm() < 0.5 || unit.z() < 0) {
    throw InputError(fmt::format(
        "the light {},{},{} has no direction, or is behind the surface; x is right, y is up, and z is to the camera",
        light.x(), light.y(), light.z()));
  }
  static_cast<void>(rti::rows_of(image));
  return rti::render(image, unit);
}

ImageShape render_rti(const std::filesystem::path& source, const Vector3& light, const std::filesystem::path& output,
                      const RunOptions& run) {
  const Job job(run);
  job.check_device();
  expect_extension(output, {".png", ".jpg", ".jpeg"}, "the picture");
  const Image picture = relight(io::read_relightable(source), light);
  Outputs outputs(pipeline::relightable_files(source));
  io::write_picture(outputs.add_file(output), picture);
  outputs.commit();
  return picture.shape;
}

}  // namespace vestige
