#include "host/base/outputs.h"

#include <fmt/format.h>

#include <algorithm>

namespace vestige {
namespace fs = std::filesystem;
namespace {

constexpr const char* kReplacesInput = "is an input, which the output would replace; choose another output";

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
  const Path name = file.filename();
  const Path staged = add_folder(file.parent_path().empty() ? "." : file.parent_path(), {name}, {name});
  parts_.front().keeps_record = false;
  return staged / name;
}

Path Outputs::add_folder(const Path& folder, const std::vector<Path>& entries, const std::vector<Path>& named) {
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
    if (!is_subfolder && has_any_within(inputs_, file)) fail(file, kReplacesInput);
  }
  if (names != named) {
    const OwnFiles own(folder);
    for (const Path& entry : entries) {
      if (entry.has_filename() && std::ranges::count(named, entry) == 0) own.expect_room_for(entry);
    }
    protect_inputs({inputs_.begin(), inputs_.end()}, folder, names);
  }
  Part& part = parts_.emplace_front(folder, std::move(names));
  part.named = named;
  return part.folder.path_for(part.entries.front()).parent_path();
}

Path Outputs::add_published_folder(const Path& folder, const std::vector<Path>& entries) {
  // Which of them are written is not known yet, so only the commit can tell whether a file is in the way.
  Path staged = add_folder(folder, entries, entries);
  parts_.front().named.clear();
  parts_.front().keeps_record = false;
  OwnFiles(folder).expect_room_for(entries.front());
  return staged;
}

void Outputs::commit() const {
  std::vector<FolderEntries> folders;
  folders.reserve(parts_.size());
  for (const Part& part : parts_) folders.push_back({&part.folder, part.entries, part.named, part.keeps_record});
  commit_own_files(folders);
}

void protect_inputs(const std::vector<Path>& inputs, const Path& folder, const std::vector<Path>& entries) {
  const OwnFiles own(folder);
  const Path root = resolved(folder);
  for (const Path& input : inputs) {
    const Path file = resolved(input).lexically_relative(root);
    const auto holds_it = [&](const Path& entry) { return is_within(root / file, root / entry); };
    if (own.has(file) && std::ranges::any_of(entries, holds_it)) fail(input, kReplacesInput);
  }
}

void expect_extension(const Path& file, const std::vector<std::string_view>& extensions, std::string_view what) {
  if (std::ranges::count(extensions, extension_of(file)) == 0)
    fail(file, fmt::format("the name of {} must end in {}", what, fmt::join(extensions, " or ")));
}

}  // namespace vestige
