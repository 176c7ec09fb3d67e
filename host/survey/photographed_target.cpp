#include "host/survey/photographed_target.h"

#include <fmt/core.h>

#include <set>

#include "host/io/image_file.h"
#include "host/rti/basis.h"
#include "host/rti/resample.h"
#include "vestige/error.h"

namespace vestige::survey {
namespace {

using rti::Shrinker;

/// Makes a photo's thumbnail from the rows that the fit reads, which saves decoding it again.
class TappedRows final : public RowReader {
 public:
  TappedRows(std::unique_ptr<RowReader> photo, Shrinker& thumbnail) : photo_(std::move(photo)), thumbnail_(thumbnail) {}

  [[nodiscard]] ImageShape shape() const override { return photo_->shape(); }
  void read_rows(int count, std::uint8_t* rows) override {
    photo_->read_rows(count, rows);
    thumbnail_.add_rows(count, rows);
  }

 private:
  std::unique_ptr<RowReader> photo_;
  Shrinker& thumbnail_;
};

std::vector<Vector3> lights_of(const std::vector<io::LitPhoto>& photos) {
  std::vector<Vector3> lights;
  lights.reserve(photos.size());
  for (const io::LitPhoto& photo : photos) lights.push_back(photo.light);
  return lights;
}

/// Photos from different folders may share a name; the later ones then get a number before it.
std::vector<io::LitPhoto> copy_photos(std::vector<io::LitPhoto> photos, const io::Path& folder, const Run& run) {
  std::set<io::Path> names;
  for (io::LitPhoto& photo : photos) {
    io::Path name = photo.file.filename();
    for (int number = 2; !names.insert(name).second; ++number)
      name = fmt::format("{}-{}", number, photo.file.filename().string());
    io::write_file(run.output.path_for(folder / name), io::MappedFile(photo.file).bytes());
    photo.file = name;
  }
  io::write_lp(run.output.path_for(folder / "lights.lp"), photos);
  return photos;
}

}  // namespace

void check_photos(const std::vector<io::LitPhoto>& photos) {
  if (const std::string fault = rti::fault_of_lights(Basis::ptm, lights_of(photos)); !fault.empty())
    throw InputError(fault);
  const auto describe = [](ImageShape shape) {
    return fmt::format("{} x {} at {} bits", shape.width, shape.height, shape.bits);
  };
  const ImageShape first = io::open_image(photos.front().file)->shape();
  for (const io::LitPhoto& photo : photos) {
    const ImageShape shape = io::open_image(photo.file)->shape();
    if (shape == first) continue;
    io::fail(photo.file, fmt::format("is {}, but {} is {}; export all photos alike", describe(shape),
                                     photos.front().file.filename().string(), describe(first)));
  }
}

TargetResult fit_photographed_target(const TargetSpec& target, const Run& run) {
  const std::vector<io::LitPhoto>& photos = target.photos.photos;
  const auto count = static_cast<int>(photos.size());
  TargetResult result{.report = {.name = target.name,
                                 .photos = count,
                                 .lights_planned = static_cast<int>(target.photos.rows),
                                 .lights_reached = count,
                                 .warnings = target.photos.warnings}};
  std::vector<Shrinker> thumbnails;
  thumbnails.reserve(photos.size());
  const rti::Fit fit = run.stage("fit", target.name, Runs::on_device, [&] {
    std::vector<std::unique_ptr<RowReader>> readers;
    for (const io::LitPhoto& photo : photos) {
      std::unique_ptr<RowReader> reader = io::open_image(photo.file);
      thumbnails.emplace_back(reader->shape(), kThumbnailSide);
      readers.push_back(std::make_unique<TappedRows>(std::move(reader), thumbnails.back()));
    }
    return rti::fit(readers, {.lights = lights_of(photos), .linear = target.linear}, {}, run.backend);
  });
  return run.stage("write", target.name, Runs::on_cpu, [&] {
    result.store(fit, run);
    const std::vector<io::LitPhoto> copies = copy_photos(photos, result.folder() / "photos", run);
    for (std::size_t i = 0; i < copies.size(); ++i)
      result.add_thumbnail(copies[i].file.string(), thumbnails[i].result());
    return std::move(result);
  });
}

}  // namespace vestige::survey
