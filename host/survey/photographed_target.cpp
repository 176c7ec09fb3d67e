#include "host/survey/photographed_target.h"

#include <fmt/core.h>

#include <set>

#include "host/io/rti/lp.h"
#include "host/rti/resample.h"
#include "host/survey/fit_target.h"

namespace vestige::survey {
namespace {

/// Returns the copies' names. Photos from different folders may share one; the later ones then get a number before it.
std::vector<std::string> copy_photos(const rti::Capture& capture, const Path& folder, const Run& run) {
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

report::TargetResult fit_photographed_target(const TargetSpec& target, const Run& run) {
  rti::Capture capture = target.capture;
  report::TargetResult result{.report = {.name = target.name,
                                         .photos = static_cast<int>(capture.photos.size()),
                                         .lights_planned = static_cast<int>(capture.rows)}};
  // Made from the rows that the fit reads, which saves decoding the photos again.
  std::vector thumbnails(capture.photos.size(), rti::Shrinker(capture.stack().shape, report::kThumbnailSide));
  const auto shrink = [&](const rti::Band& band) {
    kernels::parallel_each(capture.used().size(),
                           [&](std::size_t i) { thumbnails[i].add_rows(band.rows, band.row(i)); });
  };
  result.report.reason = fit_target(capture, 0, {.align = target.align, .linear = target.linear}, shrink, result, run);
  if (!result.report.reason.empty()) {
    result.report.status = TargetStatus::failed;
    return result;
  }
  const std::vector<std::size_t> used = capture.used();
  result.report.lights_reached = static_cast<int>(used.size());
  return run.stage("write", target.name, Runs::on_cpu, [&] {
    const std::vector<std::string> names = copy_photos(capture, folder_of(target.name) / "photos", run);
    for (std::size_t i = 0; i < used.size(); ++i) result.add_thumbnail(names[used[i]], thumbnails[i].result());
    return std::move(result);
  });
}

}  // namespace vestige::survey
