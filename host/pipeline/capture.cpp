#include "host/pipeline/capture.h"

#include <fnmatch.h>

#include "host/base/text.h"
#include "host/io/image/image_file.h"
#include "host/io/rti/lamp_log.h"
#include "host/io/rti/lp.h"

namespace vestige::pipeline {
namespace {

PhotoSource source_of(const std::vector<Path>& files) {
  return {files.size(), [files](std::size_t i) { return io::open_image(files[i]); }};
}

}  // namespace

std::vector<Path> inputs_of(const rti::Capture& capture) {
  std::vector<Path> files = photo_files(capture.photos);
  files.insert(files.begin(), capture.light_file);
  return files;
}

rti::Capture capture_of_files(const std::vector<Path>& files) {
  rti::Capture capture{.source = source_of(files)};
  for (const Path& file : files) capture.photos.push_back({file});
  return capture;
}

bool is_lamp_log(const Path& source) {
  const std::string extension = extension_of(source);
  return (extension == ".yaml" || extension == ".yml" || extension == ".json") &&
         !std::filesystem::is_directory(source);
}

rti::Capture read_capture(const Path& source, const Path& lights) {
  if (!lights.empty() && !std::filesystem::is_directory(source))
    fail(source, "must be a folder of photos, since the lights are given apart");
  if (is_lamp_log(source)) {
    const LampLog log = io::read_lamp_log(source);
    rti::Capture capture = rti::capture_of(source_of(photo_files(log.photos)), {.lamps = log});
    capture.light_file = source;
    return capture;
  }
  io::LightFile file = lights.empty() ? io::read_lp(source) : io::read_lp(lights, source);
  rti::Capture capture{
      file.file, file.rows, {}, source_of(photo_files(file.photos)), std::nullopt, std::move(file.warnings)};
  for (const io::LitPhoto& photo : file.photos) capture.photos.push_back({photo.file, photo.light});
  return capture;
}

std::vector<bool> match_names(const std::vector<Path>& files, const std::vector<std::string>& patterns) {
  std::vector<bool> named(files.size());
  for (const std::string& pattern : patterns) {
    const std::string wanted = lower_case(Path(pattern).filename().string());
    bool found = false;
    for (std::size_t i = 0; i < files.size(); ++i) {
      const std::string name = lower_case(files[i].filename().string());
      if (wanted == name || wanted == Path(name).stem() || ::fnmatch(wanted.c_str(), name.c_str(), 0) == 0)
        named[i] = found = true;
    }
    if (!found) throw InputError("there is no photo " + in_quotes(pattern) + " to leave out; give its file name");
  }
  return named;
}

}  // namespace vestige::pipeline
