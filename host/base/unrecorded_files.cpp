#include "host/base/unrecorded_files.h"

#include <fmt/core.h>
#include <fnmatch.h>

#include <algorithm>
#include <fstream>

#include "host/base/text.h"

namespace vestige {
namespace fs = std::filesystem;
namespace {

struct Kind {
  std::string_view telltale;                 // A pattern.
  std::array<std::string_view, 2> contents;  // It holds both.
  std::string_view others;                   // Patterns, from its folder. An @ stands for its name without the ending.
};

constexpr std::array<std::string_view, 2> kReport = {"\n  \"device\": \"", "\n  \"warnings\": ["};

constexpr Kind kKinds[] = {
    {"report.json", kReport, "report.html poses.json site.vmap"},
    {"targets/*/index.html",
     {"<link rel=\"icon\" href=\"data:,\">\n<title>", "-lamp: #ffc93c;\n"},
     "plan.json relight.ptm normals.png model/map.ply model/trajectory.tum model/truth.tum model/plan.json "
     "flight.camera.tum flight.lamp.tum photos/lights.lp photos/lamps.yaml photos/view_[0-9][0-9].jpg"},
    {"site.yaml", {"# Made by `vestige demo`", ""}, "demo-site/chapel.ply demo-site/scans/station[0-9].pcd"},
    {"poses.json",
     {kReport[0], "\n  \"pairs_tried\": "},
     "report.html floorplan.png merged.ply frames/scan[0-9][0-9][0-9].frames"},
    {"views.json", kReport, "index.html plan.json"},
    {"lights.json", kReport, "index.html plan.json"},
    {"coverage.json", kReport,
     "index.html plan.json map.ply scene.ply trajectory.tum truth.tum recording/calib.txt recording/times.txt "
     "recording/image_[01]/[0-9][0-9][0-9][0-9][0-9][0-9].png"},
    {"slam.json", kReport,
     "index.html map.ply trajectory.tum trajectory.svg other-maps/[0-9]*/map.ply other-maps/[0-9]*/trajectory.tum"},
    {"localization.json", kReport, "index.html trajectory.tum"},
    {"batch.json", {"{\n  \"version\": \"", "\n  \"skipped\": "}, "index.html"},
    {"*.plan", {"\"groundStation\": \"Vestige\"", ""}, "@.waypoints"},
    {"info.json", {"\n \"format\": \"jpg\",\n \"type\": \"", "\",\n \"nplanes\": "}, ""},
    {"scan[0-9][0-9][0-9]*.frames", {"", ""}, "@.pose @.3d"}};

/// A batch's job must not take it for an input.
std::string start_of(const Path& file, std::streamoff most_bytes = 64 << 20) {
  std::ifstream stream(file, std::ios::binary | std::ios::ate);
  std::string bytes(stream ? std::clamp<std::streamoff>(stream.tellg(), 0, most_bytes) : 0, 0);
  stream.seekg(0).read(bytes.data(), std::ssize(bytes));
  return bytes;
}

/// The plain files that fit, relative to `root`.
std::vector<Path> matches(const Path& root, const Path& start, const std::string& pattern) {
  std::error_code ignored;
  std::vector<Path> found = {start};
  for (const Path& part : Path(pattern)) {
    std::vector<Path> longer;
    for (const Path& parent : found) {
      if (part.string().find_first_of("*[\\") == std::string::npos) {
        longer.push_back(parent / part);
        continue;
      }
      for (const auto& entry : fs::directory_iterator(root / parent / ".", ignored)) {
        if (::fnmatch(part.c_str(), entry.path().filename().c_str(), FNM_PERIOD) == 0)
          longer.push_back(parent / entry.path().filename());
      }
    }
    found = std::move(longer);
  }
  std::erase_if(found,
                [&](const Path& file) { return !fs::is_regular_file(fs::symlink_status(root / file, ignored)); });
  return found;
}

std::string as_pattern(const std::string& name) {
  std::string pattern;
  for (const char c : name) pattern.append(c == '*' || c == '?' || c == '[' || c == '\\' ? 1 : 0, '\\').push_back(c);
  return pattern;
}

/// 3DTK's files have no header. Ours have one pose in .frames, the same digits in .pose, and points to six decimals.
bool is_our_3dtk_scan(const Path& frames_file, const std::string& frames) {
  const std::vector<std::string_view> numbers = split(frames, " \n");
  const std::string pose = start_of(Path(frames_file).replace_extension(".pose"));
  const std::vector<std::string_view> position = split(pose, " \n");
  const std::string points = start_of(Path(frames_file).replace_extension(".3d"), 100);
  const std::string_view x = std::string_view(points).substr(0, points.find(' '));
  return numbers.size() == 17 && numbers[16] == "3" && position.size() == 6 && x.size() > 7 && x[x.size() - 7] == '.' &&
         std::equal(position.begin(), position.begin() + 3, numbers.begin() + 12,
                    [](std::string_view a, std::string_view b) { return parse_number(a) == parse_number(b); });
}

/// Files whose names stand in other files: a target's photos, and a web folder's planes.
std::vector<std::string> listed_names(const Path& telltale, const std::string& contents) {
  std::vector<std::string> names;
  if (telltale.filename() == "info.json") {
    const std::string_view rest = std::string_view(contents).substr(contents.find("nplanes") + 9);
    const std::size_t planes = std::min<std::size_t>(parse_count(trim(rest.substr(0, rest.find(',')))).value_or(0), 99);
    for (std::size_t k = 0; k < planes / 3; ++k) names.push_back(fmt::format("plane_{}.jpg", k));
  } else if (telltale.filename() == "index.html") {
    const std::string lights = start_of(telltale.parent_path() / "photos/lights.lp");
    for (const std::string_view line : split(lights, "\n")) {
      const std::vector<std::string_view> words = split(line);
      if (words.size() > 3 && line.find('/') == std::string_view::npos)
        names.push_back("photos/" + as_pattern({line.data(), words[words.size() - 3].data() - 1}));
    }
  }
  return names;
}

}  // namespace

std::vector<Path> unrecorded_files(const Path& folder, const std::function<bool(const Path&)>& is_recorded) {
  std::vector<Path> files;
  for (const Kind& kind : kKinds) {
    for (const Path& telltale : matches(folder, {}, std::string(kind.telltale))) {
      if (is_recorded(telltale)) continue;
      const std::string contents = start_of(folder / telltale);
      const auto holds = [&](std::string_view text) { return contents.find(text) != std::string::npos; };
      if (!std::ranges::all_of(kind.contents, holds) ||
          (telltale.extension() == ".frames" && !is_our_3dtk_scan(folder / telltale, contents)))
        continue;
      files.push_back(telltale);
      std::vector<std::string> patterns = listed_names(folder / telltale, contents);
      for (const std::string_view other : split(kind.others))
        patterns.push_back(other[0] == '@' ? as_pattern(telltale.stem()).append(other.substr(1)) : std::string(other));
      for (const std::string& pattern : patterns)
        std::ranges::copy(matches(folder, telltale.parent_path(), pattern), std::back_inserter(files));
    }
  }
  return files;
}

}  // namespace vestige
