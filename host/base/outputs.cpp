#include "host/base/outputs.h"

#include <fmt/format.h>

#include <algorithm>

namespace vestige {
namespace fs = std::filesystem;
namespace {

Path resolved(const Path& path) {
  std::error_code ignored;
  return fs::weakly_canonical(fs::absolute(path), ignored);
}

/// What lies below a path follows it in the set.
bool has_any_within(const std::set<Path>& paths, const Path& folder) {
  const auto next = paths.lower_bound(resolved(folder));
  return next != paths.end() && is_within(*next, folder);
}

}  // namespace

Outputs::Outputs(const std::vector<Path>& inputs) {
  for (const Path& input : inputs) {
    if (!input.empty()) inputs_.insert(resolved(input));
  }
  inputs_.erase(Path());
}

Path Outputs::add_file(const Path& file) {
  if (!file.has_filename()) fail(file, "is a folder, where a file's name is needed");
  return add_folder(file.parent_path().empty() ? "." : file.parent_path(), {file.filename()}) / file.filename();
}

Path Outputs::add_folder(const Path& folder, const std::vector<Path>& entries) {
  std::error_code ignored;
  if (fs::exists(folder, ignored) && !fs::is_directory(folder, ignored))
    fail(folder, "is a file, where a folder is needed; choose another output");
  std::vector<Path> names;
  for (const Path& entry : entries) {
    const bool is_subfolder = !entry.has_filename();
    const Path file = (folder / names.emplace_back(is_subfolder ? entry.parent_path() : entry)).lexically_normal();
    if (has_any_within(taken_, file)) fail(file, "is named for two outputs; give each its own name");
    if (const Path whole = resolved(file); !whole.empty()) taken_.insert(whole);
    if (!fs::exists(file, ignored)) continue;
    if (is_subfolder && !is_folder(file)) fail(file, "is there already, and is not a folder; choose another output");
    if (!is_subfolder && !is_file(file)) fail(file, "is there already, and is not a plain file; choose another output");
    if (has_any_within(inputs_, file)) fail(file, "is an input, which the output would replace; choose another output");
  }
  const Part& part = parts_.emplace_front(folder, std::move(names));
  return part.folder.path_for(part.entries.front()).parent_path();
}

void Outputs::commit() const {
  std::vector<std::pair<const StagedFolder*, std::vector<Path>>> parts;
  parts.reserve(parts_.size());
  for (const Part& part : parts_) parts.emplace_back(&part.folder, part.entries);
  StagedFolder::commit_together(parts);
}

void expect_extension(const Path& file, const std::vector<std::string_view>& extensions, std::string_view what) {
  if (std::ranges::count(extensions, extension_of(file)) == 0)
    fail(file, fmt::format("the name of {} must end in {}", what, fmt::join(extensions, " or ")));
}

}  // namespace vestige
