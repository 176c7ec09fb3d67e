#include "host/io/rig/depth_frames.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "host/base/table.h"

#include "host/io/pose/assign_poses.h"
#include "host/io/pose/trajectory.h"

namespace vestige::io {
namespace {

Lens lens_of_folder(const Path& folder, const Lens& usual, std::vector<std::string>& warnings) {
  for (const Path& file : {folder / "camera-intrinsics.txt", folder / ".." / "camera-intrinsics.txt"}) {
    if (!is_file(file)) continue;
    const Table table(file);
    std::vector<double> k;
    for (const Table::Line& line : table.lines()) {
      for (std::size_t i = 0; i < line.fields.size() && (!k.empty() || line.starts_with_number()); ++i)
        k.push_back(table.number(line, i));
    }
    const std::size_t side = k.size() == 16 ? 4 : 3;
    if (k.size() != side * side || std::min(k[0], k[side + 1]) < 1 || k[side] != 0 || k[2 * side] != 0 ||
        k[2 * side + 2] != 1)
      fail(file, "expected three rows: fx 0 cx, 0 fy cy, and 0 0 1");
    return {.focal_px = {k[0], k[side + 1]}, .center_px = {k[2], k[side + 2]}};
  }
  warnings.push_back(fmt::format("{} has no camera-intrinsics.txt, so {:g},{:g},{:g},{:g} is assumed; `lens` sets them",
                                 folder.string(), usual.focal_px.x(), usual.focal_px.y(), usual.center_px.x(),
                                 usual.center_px.y()));
  return usual;
}

DepthRecording open_numbered_frames(const Path& folder, const Path& poses, std::vector<std::string>& warnings) {
  std::map<std::string, Path> by_name;
  std::vector<std::string> names;
  for (const Path& file : list_files(folder, {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".txt"})) {
    const std::string stem = lower_case(file.stem().string());
    if (by_name.emplace(stem, file).second && stem.ends_with(".depth"))
      names.push_back(stem.substr(0, stem.rfind('.')));
  }
  const std::vector<std::optional<Pose>> given =
      poses.empty() || names.empty() ? std::vector<std::optional<Pose>>() : poses_for(names, poses, warnings);
  DepthRecording recording;
  for (std::size_t i = 0; i < names.size(); ++i) {
    std::optional<Pose> pose = given.empty() ? std::nullopt : given[i];
    if (const Path& file = by_name[names[i] + ".pose"];
        given.empty() && !file.empty() && std::ranges::none_of(Table(file).lines(), &Table::Line::has_missing_number))
      pose = read_pose(file, warnings);
    recording.frames.push_back(
        {static_cast<double>(i) / 10, by_name[names[i] + ".depth"], by_name[names[i] + ".color"], pose});
  }
  return recording;
}

std::map<double, Path> files_by_time(const Path& list) {
  const Table table(list);
  std::map<double, Path> files;
  for (const Table::Line& line : table.lines()) {
    if (files.empty() && !line.starts_with_number()) continue;
    if (line.fields.size() < 2) fail(list, line.number, "expected a time in seconds and a file");
    std::string name = line.fields[1];
    for (std::size_t i = 2; i < line.fields.size(); ++i) name.append(" ").append(line.fields[i]);
    files.emplace(table.number(line, 0), list.parent_path() / as_on_disk(list.parent_path(), name));
  }
  return files;
}

DepthRecording open_timed_frames(const Path& folder, const Path& poses, std::vector<std::string>& warnings) {
  constexpr double kFarthestColorS = 0.04;
  const Path pose_file = poses.empty() ? folder / "groundtruth.txt" : poses;
  const Trajectory trajectory =
      poses.empty() && !is_file(pose_file) ? Trajectory() : read_trajectory(pose_file, warnings);
  const std::map<double, Path> colors =
      is_file(folder / "rgb.txt") ? files_by_time(folder / "rgb.txt") : std::map<double, Path>();
  DepthRecording recording{.unit_m = 1.0 / 5000};
  for (const auto& [time_s, file] : files_by_time(folder / "depth.txt")) {
    recording.frames.push_back(
        {time_s, file, nearest_in_time(colors, time_s, kFarthestColorS).value_or(Path()), pose_at(trajectory, time_s)});
  }
  return recording;
}

}  // namespace

std::optional<DepthRecording> open_depth_recording(const Path& folder, const Path& poses,
                                                   const std::optional<Lens>& lens,
                                                   std::vector<std::string>& warnings) {
  std::error_code ignored;
  if (!std::filesystem::is_directory(folder, ignored)) return std::nullopt;
  const bool is_timed = is_file(folder / "depth.txt");
  DepthRecording recording =
      is_timed ? open_timed_frames(folder, poses, warnings) : open_numbered_frames(folder, poses, warnings);
  if (!is_timed && recording.frames.empty()) return std::nullopt;
  if (recording.frames.empty()) fail(folder / "depth.txt", "lists no frame");
  const Lens usual = is_timed ? Lens{640, 480, {525, 525}, {319.5, 239.5}} : Lens{640, 480, {585, 585}, {320, 240}};
  recording.lens = lens ? *lens : lens_of_folder(folder, usual, warnings);
  return recording;
}

}  // namespace vestige::io
