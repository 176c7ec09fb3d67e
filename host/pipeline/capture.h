// A set of photos and their lights, as it lies on disk.
#pragma once

#include <algorithm>

#include "host/rti/capture.h"

namespace vestige::pipeline {

template <class Photo>
std::vector<Path> photo_files(const std::vector<Photo>& photos) {
  std::vector<Path> files(photos.size());
  std::ranges::transform(photos, files.begin(), &Photo::file);
  return files;
}

bool is_lamp_log(const Path& source);

/// `source` and `lights` are as for `fit_rti`.
rti::Capture read_capture(const Path& source, const Path& lights = {});

/// Which of `files` the patterns name. Throws InputError for a pattern that names none.
std::vector<bool> match_names(const std::vector<Path>& files, const std::vector<std::string>& patterns);

/// The light file, and the photos.
std::vector<Path> inputs_of(const rti::Capture& capture);

/// Still without lights.
rti::Capture capture_of_files(const std::vector<Path>& files);

}  // namespace vestige::pipeline
