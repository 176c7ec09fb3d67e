#include "host/io/rig/rig_recording.h"

#include <fmt/core.h>

#include <set>

#include "host/base/text.h"
#include "host/io/rig/camera_file.h"
#include "host/io/rig/rig_file.h"
#include "host/io/rig/view_files.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

constexpr const char* kAmplitude = "amplitude";

/// Looks under each of `words` in turn: in the paths that were given, in a folder of that name, and among the files
/// that carry it.
std::vector<Path> pictures_of(const RigRecording& input, const std::string& name,
                              const std::vector<std::string>& words) {
  std::vector<Path> files;
  for (const auto& [camera, path] : input.paths) {
    if (camera != name) continue;
    std::vector<Path> found = io::camera_files(path, words[0]);
    if (words.size() > 1 && !found.empty() && !io::has_word(found[0].stem().string(), words[0]))
      found = io::camera_files(path, words[1]);
    if (found.empty()) fail(path, "holds no picture");
    std::ranges::copy(found, std::back_inserter(files));
  }
  for (std::size_t i = 0; i < words.size() && files.empty() && !input.folder.empty(); ++i) {
    std::error_code ignored;
    if (std::filesystem::is_directory(input.folder / words[i], ignored))
      return io::list_images(input.folder / words[i]);
    files = io::list_images(input.folder);
    std::erase_if(files, [&](const Path& file) { return !io::has_word(file.stem().string(), words[i]); });
  }
  return files;
}

ImageShape shape_of(const Path& file, CameraKind kind, const ThermalOptions& options) {
  if (kind != CameraKind::thermal) return io::open_image(file)->shape();
  const ThermalImage image = read_thermal(file, options);
  return {image.width, image.height};
}

}  // namespace

Recording::Recording(const RigRecording& input, bool needs_amplitude, std::vector<std::string>& warnings)
    : input_(input) {
  std::vector<RigCamera> all = io::read_rig_file(input.rig).cameras;
  for (const auto& [name, path] : input.paths) {
    if (name != kAmplitude && std::ranges::count(all, name, &RigCamera::name) == 0)
      fail(input.rig, "has no camera named " + in_quotes(name));
  }
  const auto depth = std::ranges::find(all, CameraKind::depth, &RigCamera::kind);
  if (depth == all.end()) fail(input.rig, "has no depth camera; calibrate with `depth_paths` or `kind` NAME=depth");
  std::rotate(all.begin(), depth, depth + 1);
  std::vector<std::vector<Path>> files;
  for (RigCamera& camera : all) {
    const bool is_first = files.empty();
    std::vector<Path> found = is_first ? pictures_of(input, camera.name, {"depth", camera.name})
                                       : pictures_of(input, camera.name, {camera.name});
    const std::string hint = fmt::format("put them in a folder named {0}, or give `paths` {0}=FOLDER", camera.name);
    if (found.empty() && is_first)
      throw InputError(fmt::format("there are no depth pictures of {}; {}", camera.name, hint));
    if (!is_first && (found.empty() || camera.kind == CameraKind::depth)) {
      warnings.push_back(
          fmt::format("camera {} is left out: {}", camera.name,
                      found.empty() ? "it has no pictures; " + hint : "only the first depth camera is used"));
      continue;
    }
    camera.lens = io::lens_for(camera.lens, found[0], shape_of(found[0], camera.kind, input.thermal));
    cameras_.push_back(camera);
    files.push_back(std::move(found));
  }
  if (needs_amplitude && files.emplace_back(pictures_of(input, kAmplitude, {kAmplitude, "ir"})).empty())
    throw InputError(
        "the depth camera's amplitude pictures are needed; put them in a folder named amplitude, or give `paths` "
        "amplitude=FOLDER");

  std::vector<std::vector<std::string>> names(files.size());
  for (std::size_t camera = 0; camera < files.size(); ++camera) {
    for (const Path& file : files[camera]) names[camera].push_back(file.stem().string());
  }
  frame_names_ = names[0];
  if (std::set(frame_names_.begin(), frame_names_.end()).size() < frame_names_.size())
    throw InputError("two depth pictures have one name; give each frame its own");
  const std::vector<std::vector<std::size_t>> frames = io::match_views(names, warnings);
  for (std::size_t camera = 0; camera < files.size(); ++camera) {
    std::vector<Path>& by_frame = files_.emplace_back(frame_names_.size());
    for (std::size_t i = 0; i < files[camera].size(); ++i) {
      if (frames[camera][i] < by_frame.size()) by_frame[frames[camera][i]] = files[camera][i];
    }
    if (const auto missing = std::ranges::count(by_frame, Path()); missing > 0) {
      warnings.push_back(fmt::format("{} of {} frames have no picture of {}", missing, by_frame.size(),
                                     camera < cameras_.size() ? cameras_[camera].name : kAmplitude));
    }
  }
}

std::vector<Path> Recording::files() const {
  std::vector<Path> all = {input_.rig};
  for (const std::vector<Path>& some : files_) std::ranges::copy(some, std::back_inserter(all));
  return all;
}

void Recording::check_size(std::size_t camera, const Path& file, int width, int height) const {
  const Lens& lens = cameras_[camera].lens;
  if (width != lens.width || height != lens.height) {
    fail(file, fmt::format("is {} x {}, and the first picture of {} is {} x {}", width, height, cameras_[camera].name,
                           lens.width, lens.height));
  }
}

CameraImage Recording::read_camera(std::size_t frame, std::size_t camera) const {
  const Path& file = files_[camera][frame];
  CameraImage picture;
  if (file.empty()) return picture;
  if (camera == 0) {
    const CountImage depth = io::read_depth_image(file);
    check_size(camera, file, depth.width, depth.height);
    picture.depth_m = depths_m(depth, cameras_[0].range.unit_m);
  } else if (cameras_[camera].kind == CameraKind::thermal) {
    picture.thermal = read_thermal(file, input_.thermal);
    check_size(camera, file, picture.thermal.width, picture.thermal.height);
  } else {
    picture.color = io::read_image(file);
    check_size(camera, file, picture.color.shape.width, picture.color.shape.height);
  }
  return picture;
}

std::vector<CameraImage> Recording::read(std::size_t frame, std::vector<std::string>& warnings) const {
  std::vector<CameraImage> pictures(cameras_.size());
  kernels::parallel_each(cameras_.size(), [&](std::size_t camera) { pictures[camera] = read_camera(frame, camera); });
  for (const CameraImage& picture : pictures) {
    for (const std::string& warning : picture.thermal.warnings) {
      if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
    }
  }
  return pictures;
}

Image Recording::read_amplitude(std::size_t frame) const {
  const Path& file = files_.at(cameras_.size())[frame];
  if (file.empty()) return {};
  Image image = io::read_image(file);
  check_size(0, file, image.shape.width, image.shape.height);
  return image;
}

}  // namespace vestige::io
