#include "host/io/rig/stereo_recording.h"

#include <fmt/core.h>

#include "host/base/table.h"
#include "host/io/image/image_file.h"
#include "host/io/pose/trajectory.h"
#include "host/io/rig/stereo_calibration.h"
#include "host/io/rig/view_files.h"
#include "kernels/runtime/alongside.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

using TimedPictures = std::map<double, Path>;
using Sides = std::array<Path, 2>;

constexpr std::array<const char*, 2> kCameraFolders[] = {
    {"mav0/cam0", "mav0/cam1"}, {"cam0", "cam1"}, {"image_0", "image_1"}, {"image_2", "image_3"}};

std::vector<Path> pictures_in(const Path& folder) {
  std::vector<Path> files = is_folder(folder) ? list_images(folder) : std::vector<Path>();
  if (files.empty())
    fail(folder, is_folder(folder) ? "holds no pictures" : "is no folder; it should hold a camera's pictures");
  return files;
}

/// A spreadsheet rounds nanoseconds to the like of 1.40364E+18, and leaves the names whole.
TimedPictures listed_pictures(const Path& list) {
  std::map<std::string, Path> by_name;
  for (const Path& file : pictures_in(list.parent_path() / "data")) by_name[lower_case(file.stem().string())] = file;
  const Table table(list);
  TimedPictures pictures;
  for (const Table::Line& line : table.lines()) {
    const auto stem_of = [](const std::string& field) { return lower_case(Path(field).stem().string()); };
    auto name = std::ranges::find_if(line.fields, [](const std::string& field) { return has_image_extension(field); });
    if (name == line.fields.end()) name = line.fields.begin();
    const auto found = name == line.fields.end() ? by_name.end() : by_name.find(stem_of(*name));
    if (found == by_name.end()) continue;
    const std::size_t column = name == line.fields.begin() && line.fields.size() > 1 ? 1 : 0;
    const double listed_ns = table.number(line, column);
    const double named_ns = parse_number(found->first).value_or(NAN);
    const bool was_rounded =
        line.fields[column].find('E') != std::string::npos && std::abs(named_ns - listed_ns) < 1e-4 * listed_ns;
    pictures[(was_rounded ? named_ns : listed_ns) / 1e9] = found->second;
  }
  if (pictures.empty()) fail(list, "names none of the pictures in the folder data beside it");
  return pictures;
}

/// By its list, or by their names: in its own folder, or as NANOSECONDS_SIDE in one that both share.
TimedPictures euroc_pictures(const Path& camera, int side) {
  if (is_file(camera / "data.csv")) return listed_pictures(camera / "data.csv");
  const bool is_shared = !is_folder(camera / "data") && is_folder(camera.parent_path() / "images");
  const Path folder = is_shared ? camera.parent_path() / "images" : camera / "data";
  TimedPictures pictures;
  for (const Path& file : pictures_in(folder)) {
    const std::string stem = file.stem().string();
    const std::optional<double> time_ns = parse_number(stem.substr(0, stem.find('_')));
    if (time_ns && std::isfinite(*time_ns) && (!is_shared || stem.ends_with(side == 0 ? "_0" : "_1")))
      pictures[*time_ns / 1e9] = file;
  }
  if (pictures.empty()) fail(folder, "has no pictures that are named by their nanoseconds, and there is no data.csv");
  return pictures;
}

std::vector<StereoFiles> paired_by_time(const TimedPictures& left, const TimedPictures& right) {
  constexpr double kTogetherS = 0.004;
  std::vector<StereoFiles> frames;
  for (const auto& [time_s, file] : left)
    if (const std::optional<Path> twin = nearest_in_time(right, time_s, kTogetherS))
      frames.push_back({time_s, file, *twin});
  return frames;
}

std::vector<double> read_times_s(const Path& file) {
  const Table table(file);
  std::vector<double> times_s;
  for (const Table::Line& line : table.lines()) {
    if (line.fields.empty() || (times_s.empty() && !line.starts_with_number())) continue;
    // A lone column with decimal commas looks like two columns.
    const std::optional<double> joined =
        line.fields.size() == 2 && parse_count(line.fields[0]) && line.fields[1].find('.') == std::string::npos
            ? parse_number(line.fields[0] + "." + line.fields[1])
            : std::nullopt;
    const double time_s = joined.value_or(seconds_of_stamp(table.number(line, 0)));
    if (!times_s.empty() && !(time_s > times_s.back()))
      fail(file, line.number, "this time is not later than the one before");
    times_s.push_back(time_s);
  }
  return times_s;
}

/// Images that are named by their numbers may be only some of those that the list has.
void set_times(const Path& list, const std::vector<Path>& left, StereoRecording& recording) {
  const std::vector<double>& times_s = recording.listed_times_s = read_times_s(list);
  for (StereoFiles& frame : recording.frames) {
    const auto place = static_cast<std::size_t>(frame.time_s);
    const std::size_t row =
        times_s.size() == left.size() ? place : parse_count(frame.left.stem().string()).value_or(SIZE_MAX);
    if (row >= times_s.size())
      fail(list, fmt::format("has {} times for {} pictures; it needs one for each", times_s.size(), left.size()));
    frame.time_s = times_s[row];
  }
}

/// Returns how many images the fuller folder has.
std::size_t pair_folders(const Sides& folders, const Path& times, std::optional<double> rate_hz,
                         StereoRecording& recording, std::vector<std::string>& warnings) {
  constexpr double kUsualRateHz = 20;
  const std::array files = {pictures_in(folders[0]), pictures_in(folders[1])};
  std::array<TimedPictures, 2> timed;
  std::vector<std::vector<std::string>> names(2);
  for (std::size_t side = 0; side < 2; ++side) {
    for (const Path& file : files[side]) {
      names[side].push_back(file.stem().string());
      if (const std::optional<double> time_s = time_in_name(file)) timed[side][*time_s] = file;
    }
  }
  const std::size_t count = std::max(files[0].size(), files[1].size());
  if (!rate_hz && !is_file(times) && timed[0].size() == files[0].size() && timed[1].size() == files[1].size())
    recording.frames = paired_by_time(timed[0], timed[1]);
  if (!recording.frames.empty()) return count;
  const std::vector<std::vector<std::size_t>> views = match_views(names, warnings);
  std::map<std::size_t, Path> twins;
  for (std::size_t i = 0; i < files[1].size(); ++i) twins[views[1][i]] = files[1][i];
  for (std::size_t i = 0; i < files[0].size(); ++i)
    if (twins.contains(views[0][i]))
      recording.frames.push_back({static_cast<double>(i), files[0][i], twins[views[0][i]]});
  if (!rate_hz && is_file(times)) {
    set_times(times, files[0], recording);
    return count;
  }
  if (!rate_hz)
    warnings.push_back(
        fmt::format("the pictures have no times, so {} a second is assumed; `rate_hz` sets that", kUsualRateHz));
  for (StereoFiles& frame : recording.frames) frame.time_s /= rate_hz.value_or(kUsualRateHz);
  return count;
}

std::string name_of_folder(const Path& folder) {
  return (std::filesystem::absolute(folder) / "x").lexically_normal().parent_path().filename().string();
}

/// By the path as it was typed, since a camera's folder may be a link to elsewhere.
Path beside(const Path& folder, std::string_view name) { return (folder / ".." / name).lexically_normal(); }

/// Reads the calibration, and returns the two cameras' folders.
Sides find_cameras(const SlamJobOptions& options, StereoRecording& recording) {
  const Path& root = options.dataset;
  if (!is_folder(root)) fail(root, "is no folder; give that of a recording, or the left and the right camera's");
  const Path own_rig = options.right_folder.empty() ? root / "rig.yaml" : beside(root, "rig.yaml");
  const Path rig = options.rig.empty() && is_file(own_rig) ? own_rig : options.rig;
  Sides folders = {root, options.right_folder};
  for (const auto& [left, right] : kCameraFolders)
    if (folders[1].empty() && is_folder(root / left)) folders = {root / left, root / right};
  const std::string left_name = name_of_folder(folders[0]);
  if (!rig.empty()) {
    const auto names =
        read_rig_calibration(rig, {left_name, folders[1].empty() ? "" : name_of_folder(folders[1])}, recording);
    if (folders[1].empty())
      folders =
          is_folder(root / names[0]) ? Sides{root / names[0], root / names[1]} : Sides{root / "left", root / "right"};
  } else if (left_name.starts_with("image_") && !folders[1].empty()) {
    read_kitti_calibration(beside(folders[0], "calib.txt"), left_name.back() >= '2' ? 2 : 0, recording);
  } else if (!folders[1].empty() && (left_name.starts_with("cam") || is_file(folders[0] / "sensor.yaml"))) {
    read_euroc_calibration(folders[0], folders[1], recording);
  } else {
    fail(root,
         "has no calibration: it needs cam0 and cam1 with their sensor.yaml (EuRoC), image_0 and image_1 with a "
         "calib.txt (KITTI), or two folders with a rig.yaml, which `rig` can name");
  }
  std::error_code ignored;
  if (std::filesystem::equivalent(folders[0], folders[1], ignored))
    fail(folders[0], "is given as both the left and the right camera");
  return folders;
}

}  // namespace

bool is_stereo_folder(const Path& folder) {
  std::error_code ignored;
  const auto has = [&](const char* name) { return std::filesystem::is_directory(folder / name, ignored); };
  return std::ranges::any_of(kCameraFolders, [&](const auto& sides) { return has(sides[0]) && has(sides[1]); }) ||
         (has("left") && has("right"));
}

StereoRecording open_stereo_recording(const SlamJobOptions& options, std::vector<std::string>& warnings) {
  if (options.rate_hz && !(*options.rate_hz >= 1e-3 && *options.rate_hz <= 1e4))
    throw InputError("`rate_hz` must be from 0.001 to 10000");
  StereoRecording recording;
  const Sides folders = find_cameras(options, recording);
  std::size_t pictures = 0;
  if (is_folder(folders[0] / "data") || is_file(folders[0] / "data.csv") ||
      (is_file(folders[0] / "sensor.yaml") && list_images(folders[0]).empty())) {
    std::array<TimedPictures, 2> timed;
    kernels::alongside([&] { timed[0] = euroc_pictures(folders[0], 0); },
                       [&] { timed[1] = euroc_pictures(folders[1], 1); });
    recording.frames = paired_by_time(timed[0], timed[1]);
    pictures = std::max(timed[0].size(), timed[1].size());
  } else {
    pictures = pair_folders(folders, beside(folders[0], "times.txt"), options.rate_hz, recording, warnings);
  }
  if (recording.frames.empty())
    fail(folders[0], "none of its pictures has a twin of the same time or number in " + folders[1].string());
  if (pictures > recording.frames.size())
    warnings.push_back(fmt::format("{} of {} pictures have no twin of the other camera, and are left out",
                                   pictures - recording.frames.size(), pictures));
  if (recording.listed_times_s.empty())
    std::ranges::transform(recording.frames, std::back_inserter(recording.listed_times_s), &StereoFiles::time_s);
  if (recording.rig.left.width == 0) {
    const ImageShape shape = open_image(recording.frames.front().left)->shape();
    for (Lens* lens : {&recording.rig.left, &recording.rig.right}) {
      lens->width = shape.width;
      lens->height = shape.height;
      // The calibration has no size, but a lens's centre is near the image's.
      if ((lens->center_px.array() / Eigen::Array2d(shape.width, shape.height) - 0.5).abs().maxCoeff() > 0.2)
        fail(recording.frames.front().left,
             fmt::format("has the wrong size: {} x {} pixels, where the calibration has their centre at {:.0f}, {:.0f}",
                         shape.width, shape.height, lens->center_px.x(), lens->center_px.y()));
    }
  }
  return recording;
}

}  // namespace vestige::io
