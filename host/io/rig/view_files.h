// Which files are a camera's, and which of them were taken at the same moment.
#pragma once

#include <map>

#include "host/base/file.h"

namespace vestige::io {

/// The images, and the files with one of `extensions`, in a folder or a pattern; or the file itself. Where some of a
/// folder's files have the word `camera` in their names, only those count.
std::vector<Path> camera_files(const Path& path, std::string_view camera,
                               const std::vector<std::string_view>& extensions = {});

bool has_word(std::string_view text, std::string_view word);

/// For each camera's names, the number of the view that each shows. They are matched as they are, by their numbers, or
/// by the numbers that change; failing that in order, with a warning. Views are numbered as they first appear.
std::vector<std::vector<std::size_t>> match_views(const std::vector<std::vector<std::string>>& names,
                                                  std::vector<std::string>& warnings);

}  // namespace vestige::io
