#include "host/pipeline/board_views.h"

#include <fmt/core.h>

#include "host/base/text.h"
#include "host/io/image/count_image.h"
#include "host/io/image/thermal_file.h"
#include "host/io/rig/corner_file.h"
#include "host/io/rig/rig_file.h"
#include "host/io/rig/view_files.h"
#include "host/scan/corners.h"
#include "host/sense/pixels.h"
#include "vestige/error.h"

namespace vestige::pipeline {
namespace {

/// "a_points.yaml", "a.corners.txt" and "a.png.csv" all belong to "a.png".
std::string view_name_of(const Path& file) {
  Path stem = file.stem();
  if (io::has_image_extension(file)) return stem.string();
  if (io::has_image_extension(stem)) stem = stem.stem();
  const std::string name = stem.string();
  const std::size_t circle = name.find_last_of("_.-");
  const std::string ending = circle == std::string::npos ? "" : lower_case(name.substr(circle + 1));
  return ending == "points" || ending == "corners" ? name.substr(0, circle) : name;
}

std::vector<BoardView> views_of(const CalibratedCameraInput& input) {
  std::vector<BoardView> views;
  for (const Path& path : input.paths) {
    const std::vector<Path> files = io::camera_files(path, input.name, io::kCornerExtensions);
    if (files.empty()) fail(path, "holds no picture or corner file");
    for (const Path& file : files) {
      const std::string name = view_name_of(file);
      const bool is_image = io::has_image_extension(file);
      auto view = std::ranges::find(views, name, &BoardView::name);
      // Notes and earlier results lie in such folders too.
      if (!is_image && view == views.end() && file != path && name.find_first_of("0123456789") == std::string::npos)
        continue;
      if (view == views.end()) view = views.insert(view, {name});
      Path& slot = is_image ? view->image_file : view->corner_file;
      if (!slot.empty() && slot != file)
        fail(file, fmt::format("is the same view as {}; rename or remove one", slot.string()));
      slot = file;
    }
  }
  if (views.empty()) throw InputError("camera " + input.name + " has no picture or numbered corner file");
  return views;
}

std::vector<std::string> names_of(const std::vector<BoardView>& views) {
  std::vector<std::string> names(views.size());
  std::ranges::transform(views, names.begin(), &BoardView::name);
  return names;
}

void add_depths(const CalibratedCameraInput& input, std::vector<BoardView>& views, std::vector<std::string>& warnings) {
  std::vector<Path> files;
  for (const Path& path : input.depth_paths) {
    const std::vector<Path> found = io::camera_files(path, "depth");
    if (found.empty()) fail(path, "holds no picture");
    std::ranges::copy(found, std::back_inserter(files));
  }
  std::vector<std::string> names(files.size());
  std::ranges::transform(files, names.begin(), view_name_of);
  const std::vector<std::size_t> numbers = io::match_views({names_of(views), names}, warnings)[1];
  for (std::size_t i = 0; i < files.size(); ++i) {
    if (numbers[i] < views.size()) views[numbers[i]].depth = files[i];
  }
}

void check_input(const CalibratedCameraInput& input) {
  if (!(input.depth_unit_m >= 1e-9 && input.depth_unit_m <= 1))
    throw InputError("`depth_unit_m` must be above 0, and at most 1");
  if (std::min(input.width, input.height) < (input.width != 0 || input.height != 0 ? 2 : 0) ||
      std::max(input.width, input.height) > 1 << 16)
    throw InputError("`width` takes pixels, from 2 to 65536 each way");
  if (!input.depth_paths.empty() && input.kind.value_or(CameraKind::depth) != CameraKind::depth)
    throw InputError("camera " + input.name + " has `depth_paths`, so its `kind` must be depth");
}

}  // namespace

void check_cameras(const std::vector<CalibratedCameraInput>& cameras) {
  if (cameras.empty()) throw InputError("calibration needs a camera: give `cameras` NAME=FOLDER");
  std::vector<std::string> camera_names(cameras.size());
  std::ranges::transform(cameras, camera_names.begin(), &CalibratedCameraInput::name);
  io::check_camera_names(camera_names);
  for (const CalibratedCameraInput& input : cameras) check_input(input);
}

CountImage read_depth(const BoardView& view, double& unit_m) {
  if (!view.depth_message) return io::read_depth_image(view.depth);
  return blaming(view.depth, [&] { return sense::depth_counts_of(view.depth_message->get<SensorImage>(), unit_m); });
}

std::vector<BoardViews> list_board_views(const std::vector<CalibratedCameraInput>& cameras,
                                         std::vector<std::string>& warnings) {
  check_cameras(cameras);
  std::vector<BoardViews> all;
  std::vector<std::vector<std::string>> names;
  std::map<Path, std::string> owners;
  for (const CalibratedCameraInput& input : cameras) {
    std::vector<BoardView>& views = all.emplace_back(BoardViews{views_of(input), input.width, input.height}).views;
    for (const BoardView& view : views) {
      const auto [owner, is_new] = owners.emplace(view.file(), input.name);
      if (!is_new) {
        fail(view.file(),
             fmt::format(
                 "would belong to both {} and {}; give each camera its own folder, or a pattern such as 'DIR/a*.png'",
                 owner->second, input.name));
      }
    }
    add_depths(input, views, warnings);
    names.push_back(names_of(views));
  }
  const std::vector<std::vector<std::size_t>> numbers = io::match_views(names, warnings);
  for (std::size_t camera = 0; camera < all.size(); ++camera) {
    for (std::size_t i = 0; i < numbers[camera].size(); ++i) all[camera].views[i].number = numbers[camera][i];
  }
  return all;
}

std::vector<Path> files_of(const std::vector<BoardViews>& cameras) {
  std::vector<Path> files;
  for (const BoardViews& camera : cameras) {
    for (const BoardView& view : camera.views)
      files.insert(files.end(), {view.image_file, view.corner_file, view.depth});
  }
  return files;
}

void find_boards(BoardViews& camera, const Chessboard& board) {
  std::vector<ImageShape> shapes(camera.views.size());
  std::vector<std::uint8_t> is_radiometric(camera.views.size());
  kernels::parallel_each(camera.views.size(), [&](std::size_t i) {
    BoardView& view = camera.views[i];
    if (!view.corner_file.empty())
      view.corners_px = io::read_corners(view.corner_file, static_cast<std::size_t>(board.columns) * board.rows);
    if (view.image_file.empty()) return;
    // The counts are what fusion uses. The JPEG round them may have another size, and a logo.
    const std::optional<CountImage> levels =
        view.image_message ? std::nullopt : io::radiometric_levels(view.image_file);
    const Image image = view.image_message ? sense::rgb_of(view.image_message->get<SensorImage>())
                                           : (levels ? image_of(*levels) : io::read_image(view.image_file));
    shapes[i] = image.shape;
    is_radiometric[i] = levels ? 1 : 0;
    if (view.corners_px.empty()) view.corners_px = scan::find_corners(image, board);
    if (view.corners_px.empty())
      view.problem = fmt::format("it shows no whole pattern of {} x {} inner corners", board.columns, board.rows);
  });
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    if (camera.width == 0) std::tie(camera.width, camera.height) = std::pair{shapes[i].width, shapes[i].height};
    if (shapes[i].width != 0 && (shapes[i].width != camera.width || shapes[i].height != camera.height)) {
      fail(camera.views[i].image_file,
           fmt::format("is {} x {} once turned upright, and this camera's pictures are {} x {}", shapes[i].width,
                       shapes[i].height, camera.width, camera.height));
    }
    camera.are_radiometric = camera.are_radiometric || is_radiometric[i] != 0;
  }
}

}  // namespace vestige::pipeline
