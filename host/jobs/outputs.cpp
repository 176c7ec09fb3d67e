#include "host/jobs/outputs.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/jpeg.h"
#include "host/io/png.h"

namespace vestige::jobs {
namespace fs = std::filesystem;

io::Path Outputs::add_file(const io::Path& file) {
  if (!file.has_filename()) io::fail(file, "is a folder, where a file's name is needed");
  return add_folder(file.parent_path().empty() ? "." : file.parent_path(), {file.filename()}) / file.filename();
}

io::Path Outputs::add_folder(const io::Path& folder, const std::vector<io::Path>& entries) {
  std::error_code ignored;
  if (fs::exists(folder, ignored) && !fs::is_directory(folder, ignored))
    io::fail(folder, "is a file, where a folder is needed; choose another output");
  for (const io::Path& entry : entries) {
    const io::Path file = (folder / entry).lexically_normal();
    const auto is_file = [&](const io::Path& other) { return io::is_within(other, file); };
    if (std::ranges::any_of(taken_, is_file)) io::fail(file, "is named for two outputs; give each its own name");
    taken_.push_back(file);
    if (!fs::exists(file, ignored)) continue;
    if (!fs::is_regular_file(file, ignored))
      io::fail(file, "is there already, and is not a plain file; choose another output");
    if (std::ranges::any_of(inputs_, is_file))
      io::fail(file, "is an input, which the output would replace; choose another output");
  }
  return parts_.emplace_front(folder, entries).folder.path_for(entries.front()).parent_path();
}

void Outputs::commit() const {
  for (const Part& part : parts_) part.folder.commit(part.entries);
}

void expect_extension(const io::Path& file, const std::vector<std::string_view>& extensions, std::string_view what) {
  if (std::ranges::count(extensions, io::extension_of(file)) == 0)
    io::fail(file, fmt::format("the name of {} must end in {}", what, fmt::join(extensions, " or ")));
}

void write_picture(const io::Path& file, const Image& picture) {
  io::write_file(file, io::extension_of(file) == ".png" ? io::encode_png(picture) : io::encode_jpeg(picture, 95));
}

}  // namespace vestige::jobs
