#include "host/base/outputs.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/image/jpeg.h"
#include "host/io/image/png.h"

namespace vestige::jobs {
namespace fs = std::filesystem;
namespace {

io::Path resolved(const io::Path& path) {
  std::error_code ignored;
  return fs::weakly_canonical(fs::absolute(path), ignored);
}

/// What lies below a path follows it in the set.
bool has_any_within(const std::set<io::Path>& paths, const io::Path& folder) {
  const auto next = paths.lower_bound(resolved(folder));
  return next != paths.end() && io::is_within(*next, folder);
}

}  // namespace

Outputs::Outputs(const std::vector<io::Path>& inputs) {
  for (const io::Path& input : inputs) {
    if (!input.empty()) inputs_.insert(resolved(input));
  }
  inputs_.erase(io::Path());
}

io::Path Outputs::add_file(const io::Path& file) {
  if (!file.has_filename()) io::fail(file, "is a folder, where a file's name is needed");
  return add_folder(file.parent_path().empty() ? "." : file.parent_path(), {file.filename()}) / file.filename();
}

io::Path Outputs::add_folder(const io::Path& folder, const std::vector<io::Path>& entries) {
  std::error_code ignored;
  if (fs::exists(folder, ignored) && !fs::is_directory(folder, ignored))
    io::fail(folder, "is a file, where a folder is needed; choose another output");
  std::vector<io::Path> names;
  for (const io::Path& entry : entries) {
    const bool is_subfolder = !entry.has_filename();
    const io::Path file = (folder / names.emplace_back(is_subfolder ? entry.parent_path() : entry)).lexically_normal();
    if (has_any_within(taken_, file)) io::fail(file, "is named for two outputs; give each its own name");
    if (const io::Path whole = resolved(file); !whole.empty()) taken_.insert(whole);
    if (!fs::exists(file, ignored)) continue;
    if (is_subfolder && !io::is_folder(file))
      io::fail(file, "is there already, and is not a folder; choose another output");
    if (!is_subfolder && !io::is_file(file))
      io::fail(file, "is there already, and is not a plain file; choose another output");
    if (has_any_within(inputs_, file))
      io::fail(file, "is an input, which the output would replace; choose another output");
  }
  const Part& part = parts_.emplace_front(folder, std::move(names));
  return part.folder.path_for(part.entries.front()).parent_path();
}

void Outputs::commit() const {
  std::vector<std::pair<const io::StagedFolder*, std::vector<io::Path>>> parts;
  parts.reserve(parts_.size());
  for (const Part& part : parts_) parts.emplace_back(&part.folder, part.entries);
  io::StagedFolder::commit_together(parts);
}

void expect_extension(const io::Path& file, const std::vector<std::string_view>& extensions, std::string_view what) {
  if (std::ranges::count(extensions, io::extension_of(file)) == 0)
    io::fail(file, fmt::format("the name of {} must end in {}", what, fmt::join(extensions, " or ")));
}

void write_picture(const io::Path& file, const Image& picture) {
  io::write_file(file, io::extension_of(file) == ".png" ? io::encode_png(picture) : io::encode_jpeg(picture, 95));
}

}  // namespace vestige::jobs
