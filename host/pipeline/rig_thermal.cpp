#include <fmt/core.h>

#include "host/base/job.h"
#include "host/base/outputs.h"
#include "host/base/text.h"
#include "host/io/image/thermal_file.h"
#include "host/rig/thermal_overlay.h"

namespace vestige {

void write_thermal(const std::filesystem::path& file, const ThermalImage& image, const std::filesystem::path& source) {
  expect_extension(file, {".csv", ".tif", ".tiff", ".png", ".jpg"}, "the temperatures' file");
  if (std::min(image.width, image.height) < 1 ||
      image.temperatures_c.size() != ImageShape{image.width, image.height}.pixels())
    throw InputError("a thermal picture needs a temperature for each pixel");
  Outputs outputs({source});
  const Path staged = outputs.add_file(file);
  if (extension_of(file) == ".csv") {
    std::string text;
    for (std::size_t i = 0; i < image.temperatures_c.size(); ++i)
      text += fmt::format("{:.2f}{}", image.temperatures_c[i], (i + 1) % image.width == 0 ? '\n' : ',');
    write_file(staged, text);
  } else if (extension_of(file).starts_with(".tif")) {
    io::write_temperature_tiff(staged, image);
  } else {
    io::write_picture(staged, rig::thermal_overlay(Image({image.width, image.height}), image.temperatures_c,
                                                   {rig::scale_for(image.temperatures_c)}));
  }
  outputs.commit();
}

ThermalImage write_thermal_frames(const std::filesystem::path& file, const std::filesystem::path& output_folder,
                                  const ThermalOptions& options, const RunOptions& run) {
  const Job job(run);
  if (options.frame) throw InputError("a folder gets all frames; for one `frame`, name a .tif file");
  const io::ThermalFile frames(file, options);
  const std::string start = file.stem().string() + "_";
  std::vector<Path> entries;
  entries.reserve(frames.size());
  for (std::size_t i = 0; i < frames.size(); ++i) entries.emplace_back(fmt::format("{}{:06}.tif", start, i));
  for (const Path& earlier : OwnFiles(output_folder).ending_in({".tif"})) {
    const std::string name = earlier.stem();
    if (name.starts_with(start) && parse_count(name.substr(start.size())) >= frames.size()) entries.push_back(earlier);
  }
  Outputs outputs({file});
  const Path folder = outputs.add_folder(output_folder, entries);
  job.start("write frames");
  for (std::size_t i = 0; i < frames.size(); ++i) {
    job.progress(static_cast<double>(i), static_cast<double>(frames.size()));
    io::write_temperature_tiff(folder / entries[i], frames.frame(i));
  }
  outputs.commit();
  return frames.frame(0);
}

}  // namespace vestige
