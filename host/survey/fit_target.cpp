#include "host/survey/fit_target.h"

#include "host/io/image/png.h"
#include "host/io/rti/ptm.h"
#include "host/rti/resample.h"

namespace vestige::survey {
namespace {

std::string align_target(rti::Capture& capture, const RtiOptions& options, const Job& job) {
  try {
    rti::align_capture(capture, options, job);
    return {};
  } catch (const InputError&) {
    throw;
  } catch (const Cancelled&) {
    throw;
  } catch (const Error& error) {
    return error.what();
  }
}

}  // namespace

std::string fit_target(rti::Capture& capture, int tour, RtiOptions options,
                       const std::function<void(const rti::Band&)>& on_photos, report::TargetResult& result,
                       const Run& run) {
  const std::string& name = result.report.name;
  const std::string number = tour == 0 ? "" : std::to_string(tour + 1);
  options.finds_surface = true;
  const Crop crop = rti::check_capture(capture, options);
  if (options.align) {
    std::string trouble =
        run.stage("align photos", name, Runs::on_cpu, [&] { return align_target(capture, options, run.job); });
    if (!trouble.empty()) return trouble;
  }
  return run.stage("fit", name, Runs::on_device, [&] {
    const ImageShape shape{crop.width, crop.height, 16};
    const auto normals_file =
        io::png_writer(shape, io::file_sink(run.output.path_for(folder_of(name) / ("normals" + number + ".png"))));
    rti::Shrinker small_normals(shape, report::kPageSide);
    const auto on_surface = [&](const Image& normals, const Image& /*albedo*/) {
      normals_file->write(normals);
      small_normals.add_rows(normals.shape.height, normals.bytes.data());
    };
    Scratch scratch(run.output.path_for(folder_of(name)).parent_path());
    const auto image =
        rti::fit_capture(capture, options, {.on_photos = on_photos, .on_surface = on_surface}, run.job, scratch);
    io::write_ptm(run.output.path_for(folder_of(name) / ("relight" + number + ".ptm")), *image);
    result.add_relightable(*image, small_normals.result());
    std::ranges::copy(capture.warnings, std::back_inserter(result.report.warnings));
    return std::string();
  });
}

}  // namespace vestige::survey
