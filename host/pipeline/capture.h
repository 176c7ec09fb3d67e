// A set of photos and their lights, as it lies on disk.
#pragma once

#include <algorithm>

#include "host/io/rti/lamp_log.h"
#include "host/rti/lights.h"
#include "host/rti/photo_stack.h"
#include "vestige/rti.h"

namespace vestige::pipeline {

struct Capture {
  Path light_file;
  std::size_t rows = 0;  ///< Of the light file, whether their photos are there or not.
  std::vector<RtiPhoto> photos;
  std::optional<io::LampLog> lamp_log;  ///< With one entry for each of `photos`.
  std::vector<std::string> warnings;

  [[nodiscard]] std::vector<Path> inputs() const;

  /// The numbers of the photos that are to be fitted. The next two are about those.
  [[nodiscard]] std::vector<std::size_t> used() const;
  [[nodiscard]] std::vector<Vector3> lights() const;
  [[nodiscard]] rti::PhotoStack stack() const;
};

template <class Photo>
std::vector<Path> photo_files(const std::vector<Photo>& photos) {
  std::vector<Path> files(photos.size());
  std::ranges::transform(photos, files.begin(), &Photo::file);
  return files;
}

bool is_lamp_log(const Path& source);

/// `source` and `lights` are as for `fit_rti`.
Capture read_capture(const Path& source, const Path& lights = {});

/// Throws InputError unless the photos open and have one shape, and their lights can fix the basis. Returns that shape.
ImageShape check_capture(const Capture& capture, Basis basis);

/// Which of `files` the patterns name. Throws InputError for a pattern that names none.
std::vector<bool> match_names(const std::vector<Path>& files, const std::vector<std::string>& patterns);

/// Reads each file's header. Throws InputError unless all have one shape.
rti::PhotoStack open_stack(std::vector<Path> files);

/// For the log's photos of these `numbers`, which are `shape` in size and of which the fit takes `crop`.
rti::NearLamps near_lamps_of(const io::LampLog& log, const std::vector<std::size_t>& numbers, ImageShape shape,
                             const Crop& crop);

}  // namespace vestige::pipeline
