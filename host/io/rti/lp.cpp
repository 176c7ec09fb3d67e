#include "host/io/rti/lp.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "host/base/text.h"
#include "host/io/image/image_file.h"
#include "host/io/rti/lp_rows.h"

namespace vestige::io {
namespace {

using Row = LightRow;

/// The entry of `folder` that has this name, in any letter case. A name such as a.tga may also find the one photo with
/// its stem, since old sets have been converted.
std::optional<Path> find_entry(const Path& folder, std::string_view name, bool any_type) {
  if (is_there(folder / name)) return folder / name;
  std::error_code unlisted;
  for (const auto& entry : std::filesystem::directory_iterator(folder.empty() ? "." : folder, unlisted)) {
    if (name_key(entry.path().filename().string()) == name_key(name)) return folder / entry.path().filename();
  }
  if (!any_type || unlisted) return std::nullopt;
  std::vector<Path> found = list_images(folder);
  std::erase_if(found, [&](const Path& image) {
    const std::string stem = name_key(image.stem().string());
    return stem != name_key(Path(name).stem().string()) && stem != name_key(name);
  });
  return found.size() == 1 ? std::optional(found[0]) : std::nullopt;
}

/// Tries ever shorter endings of the name's path below `folder`, down to `least_parts`.
std::optional<Path> find_below(const Path& folder, const std::string& name, std::size_t least_parts, bool any_type) {
  const std::vector<std::string_view> parts = split(name, "/\\");
  for (std::size_t first = 0; first + least_parts <= parts.size(); ++first) {
    std::optional<Path> found = folder;
    for (std::size_t i = first; i < parts.size() && found; ++i)
      found = find_entry(*found, parts[i], any_type && i + 1 == parts.size());
    if (found && is_file(*found)) return found;
  }
  return std::nullopt;
}

/// The name may come from another machine. RTIBuilder keeps the .lp and the photos in folders side by side.
std::optional<Path> find_photo(const Path& folder, const std::string& name, bool may_leave_folder) {
  if (!may_leave_folder) {
    const std::size_t last_up = name.rfind("..");
    const bool goes_up = last_up != std::string::npos && name.find_first_of("/\\", last_up) == last_up + 2;
    const std::string below = goes_up ? name.substr(last_up + 3) : name;
    if (auto found = find_below(folder, below, 1, false)) return found;
    return find_below(folder, below, 1, true);
  }
  if (auto found = find_below(folder, name, 1, false)) return found;
  if (auto found = find_below(folder / "..", name, 2, false)) return found;
  if (Path(name).is_absolute() && is_file(name)) return Path(name);
  if (auto found = find_below(folder, name, 1, true)) return found;
  return find_below(folder / "..", name, 2, true);
}

std::vector<LitPhoto> pair_in_order(const Path& file, const Path& folder, const std::vector<Row>& rows) {
  const std::vector<Path> images = list_images(folder);
  if (images.size() != rows.size()) {
    fail(file, fmt::format("has {} rows without names, but the folder has {} photos; add the names", rows.size(),
                           images.size()));
  }
  std::vector<LitPhoto> photos;
  photos.reserve(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) photos.push_back({images[i], rows[i].light});
  return photos;
}

std::vector<LitPhoto> pair_by_name(const Path& file, const Path& folder, const std::vector<Row>& rows,
                                   bool may_leave_folder, std::vector<std::string>& warnings) {
  std::vector<LitPhoto> photos;
  std::vector<const Row*> missing;
  std::map<Path, std::size_t> line_of;
  for (const Row& row : rows) {
    if (row.name.empty()) fail(file, row.line, "this row has no name or lacks a number; write 'name x y z'");
    const std::optional<Path> photo = find_photo(folder, row.name, may_leave_folder);
    if (!photo) {
      missing.push_back(&row);
      continue;
    }
    if (const auto [first, is_new] = line_of.emplace(*photo, row.line); !is_new) {
      fail(file, row.line, fmt::format("{} already has a light in line {}", in_quotes(row.name), first->second));
    }
    photos.push_back({*photo, row.light});
  }
  if (missing.size() > 1 || photos.empty()) {
    fail(file, missing[0]->line,
         fmt::format("the photo {} is missing ({} of {} are); put the photos beside the .lp file",
                     in_quotes(missing[0]->name), missing.size(), rows.size()));
  }
  if (!missing.empty()) {
    warnings.push_back(fmt::format("{}:{}: the photo {} is missing and is left out", file.string(), missing[0]->line,
                                   in_quotes(missing[0]->name)));
  }
  return photos;
}

}  // namespace

LightFile read_lp(const Path& source, const Path& photo_folder) {
  Path file = source;
  if (std::filesystem::is_directory(source)) {
    const std::vector<Path> candidates = list_files(source, {".lp"});
    if (candidates.empty())
      fail(source,
           "holds no .lp file with the lights; name one, or make one from a mirror ball with 'vestige rti lights'");
    if (candidates.size() > 1) fail(source, fmt::format("holds {} .lp files; name the one to use", candidates.size()));
    file = candidates[0];
  }
  const Path folder = photo_folder.empty() ? file.parent_path() : photo_folder;
  LightFile lights{.file = file};
  const std::vector<Row> rows = read_light_rows(file, lights.warnings);
  lights.rows = rows.size();
  bool named = std::ranges::any_of(rows, [](const Row& row) { return !row.name.empty(); });
  if (named && !photo_folder.empty()) {
    // A dome's file names the photos of the day on which it was calibrated.
    const auto is_here = [&](const Row& row) { return find_photo(folder, row.name, false).has_value(); };
    named = list_images(folder).size() != rows.size() || std::ranges::any_of(rows, is_here);
    if (!named)
      lights.warnings.push_back(file.string() +
                                ": it names other photos, so its rows are paired with these in natural order");
  }
  lights.photos = named ? pair_by_name(file, folder, rows, photo_folder.empty(), lights.warnings)
                        : pair_in_order(file, folder, rows);
  return lights;
}

void write_lp(const Path& file, const std::vector<LitPhoto>& photos) {
  std::string text = fmt::format("{}\n", photos.size());
  for (const auto& [photo, light] : photos) {
    text += fmt::format("{} {:.9f} {:.9f} {:.9f}\n", photo.string(), light.x(), light.y(), light.z());
  }
  write_file(file, text);
}

}  // namespace vestige::io
