#include "host/survey/photographed_target.h"

#include <fmt/core.h>

#include <set>

#include "host/io/rti/lp.h"
#include "host/rti/fit_capture.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::survey {
namespace {

/// Returns the copies' names. Photos from different folders may share one; the later ones then get a number before it.
std::vector<std::string> copy_photos(const pipeline::Capture& capture, const Path& folder, const Run& run) {
  std::set<std::string> taken;
  std::vector<std::string> names;
  std::vector<io::LitPhoto> rows;
  for (const RtiPhoto& photo : capture.photos) {
    std::string name = photo.file.filename();
    for (int number = 2; !taken.insert(name).second; ++number)
      name = fmt::format("{}-{}", number, photo.file.filename().string());
    write_file(run.output.path_for(folder / name), MappedFile(photo.file).bytes());
    rows.push_back({name, photo.light});
    names.push_back(name);
  }
  io::write_lp(run.output.path_for(folder / "lights.lp"), rows);
  return names;
}

}  // namespace

TargetResult fit_photographed_target(const TargetSpec& target, const Run& run) {
  pipeline::Capture capture = target.capture;
  TargetResult result{.report = {.name = target.name,
                                 .photos = static_cast<int>(capture.photos.size()),
                                 .lights_planned = static_cast<int>(capture.rows)}};
  if (target.align) {
    result.report.reason = run.stage("align photos", target.name, Runs::on_cpu, [&]() -> std::string {
      try {
        pipeline::align_capture(capture, Basis::ptm, target.linear, std::nullopt);
        return {};
      } catch (const InputError&) {
        throw;
      } catch (const Error& error) {
        return error.what();
      }
    });
    if (!result.report.reason.empty()) {
      result.report.status = TargetStatus::failed;
      return result;
    }
  }
  const std::vector<std::size_t> used = capture.used();
  const ImageShape shape = capture.stack().shape;
  // Made from the rows that the fit reads, which saves decoding the photos again.
  std::vector thumbnails(used.size(), rti::Shrinker(shape, kThumbnailSide));
  TargetFit fit(result, shape, run);
  fit.options.on_photos = [&](const rti::Band& band) {
    kernels::parallel_each(used.size(), [&](std::size_t i) { thumbnails[i].add_rows(band.rows, band.row(i)); });
  };
  const auto image = run.stage("fit", target.name, Runs::on_device, [&] {
    return pipeline::fit_capture(capture, target.linear, {0, 0, shape.width, shape.height}, fit.options, run.backend,
                                 fit.scratch);
  });
  result.report.lights_reached = static_cast<int>(used.size());
  result.report.warnings = capture.warnings;
  return run.stage("write", target.name, Runs::on_cpu, [&] {
    fit.store(*image, result);
    const std::vector<std::string> names = copy_photos(capture, result.folder() / "photos", run);
    for (std::size_t i = 0; i < used.size(); ++i) result.add_thumbnail(names[used[i]], thumbnails[i].result());
    return std::move(result);
  });
}

}  // namespace vestige::survey
