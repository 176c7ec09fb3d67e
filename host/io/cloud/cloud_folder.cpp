// Which files of a folder are scans.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/base/own_files.h"
#include "host/base/text.h"
#include "host/io/cloud/cloud_endings.h"
#include "host/io/cloud/xyz.h"
#include "host/io/pose/pose_file.h"

namespace vestige::io {
namespace {

std::vector<Path> files_of(const Path& folder, Certainty certainty) {
  std::vector<std::string_view> extensions;
  for (const Ending& ending : kEndings) {
    if (ending.certainty == certainty) extensions.push_back(ending.extension);
  }
  return list_files(folder, extensions);
}

std::string stem_of(const Path& file) { return name_key(file.stem().string()); }

/// Equal for "s0.xyz" and "s12.txt".
std::string series_of(const Path& file) {
  std::string stem = stem_of(file);
  std::erase_if(stem, [](char c) { return c >= '0' && c <= '9'; });
  return stem;
}

std::string names_of(const std::vector<Path>& files) {
  constexpr std::size_t kMostNamed = 10;
  std::vector<std::string> names;
  for (const Path& file : std::span(files).first(std::min(files.size(), kMostNamed)))
    names.push_back(printable(file.filename().string()));
  if (files.size() > kMostNamed) names.push_back(fmt::format("and {} more", files.size() - kMostNamed));
  return fmt::format("{}", fmt::join(names, ", "));
}

/// Takes out what an earlier registration into this folder merged: clouds of Vestige's that were there when it ended,
/// and were none of its scans.
void pass_over_merged(const Path& folder, std::vector<Path>& scans, std::vector<std::string>& warnings) {
  const OwnFiles own(folder);
  if (!own.has("poses.json")) return;
  std::set<Path> registered;
  std::vector<std::string> ignored;
  try {
    for (const NamedPose& named : read_poses(folder / "poses.json", ignored).poses)
      registered.insert(Path(named.name.substr(0, named.name.rfind('#'))).filename());
  } catch (const InputError&) {
    return;
  }
  std::error_code error;
  const auto ended = std::filesystem::last_write_time(folder / "poses.json", error);
  const auto is_scan = [&](const Path& file) {
    return !own.has(file.filename()) || registered.contains(file.filename()) ||
           (file.stem() != "merged" && std::filesystem::last_write_time(file, error) > ended);
  };
  if (std::ranges::none_of(scans, is_scan)) return;
  const std::vector<Path> merged(std::stable_partition(scans.begin(), scans.end(), is_scan), scans.end());
  scans.resize(scans.size() - merged.size());
  if (!merged.empty())
    warnings.push_back(
        fmt::format("{}: {} is passed over, as an earlier run's output", folder.string(), names_of(merged)));
}

}  // namespace

std::vector<Path> list_clouds(const Path& folder, std::vector<std::string>& warnings) {
  constexpr std::size_t kFewestRows = 20;      // Fewer are a pose or a note.
  constexpr std::size_t kRowsOfAnyScan = 900;  // More than a list of control points has.
  std::vector<Path> scans = files_of(folder, Certainty::sure);
  std::vector<Path> passed_over = list_files(folder, {".fls", ".rcp", ".rcs", ".rxp", ".zfs", ".lgs", ".ptg", ".pod"});
  std::vector<Path> sweeps = files_of(folder, Certainty::likely);
  std::ranges::move(sweeps, std::back_inserter(scans.empty() ? scans : passed_over));
  std::set<std::string> stems, series;
  for (const Path& scan : scans) {
    stems.insert(stem_of(scan));
    series.insert(series_of(scan));
  }
  const bool has_twins = stems.size() < scans.size();
  for (const Path& file : files_of(folder, Certainty::doubtful)) {
    const std::size_t rows = sampled_points_in(file);
    const bool is_in_series = series.contains(series_of(file)) && !stems.contains(stem_of(file));
    if (rows < (is_in_series ? 5 : kFewestRows)) continue;
    const bool is_scan = stems.empty() || is_in_series || (rows >= kRowsOfAnyScan && !stems.contains(stem_of(file)));
    (is_scan ? scans : passed_over).push_back(file);
  }
  std::ranges::sort(scans, {}, [](const Path& file) { return natural_key(file.filename().string()); });
  pass_over_merged(folder, scans, warnings);
  if (!passed_over.empty() && !scans.empty()) {
    warnings.push_back(
        fmt::format("{}: these are passed over, and may be scans: {}; name them too, or export those of a scanner's "
                    "own format as E57",
                    folder.string(), names_of(passed_over)));
  }
  if (has_twins)
    warnings.push_back(folder.string() +
                       ": some scans differ only in their endings; if they are copies, name the files to use");
  return scans;
}

}  // namespace vestige::io
